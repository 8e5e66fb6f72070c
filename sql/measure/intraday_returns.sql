-- One row for each symbol, day and clock: the returns, which sum to the day's open-to-close return.
with samples as (
    select day, clock, list_select(path, [slot + 1 for slot in grid]) as prices
    from ({clock_grids})
    join day_paths using (day)
),

fed_clocks as (
    select day, 'calendar' as clock from days where has_calendar
    union all select day, 'tick' from days where has_ticks
    union all select day, 'volume' from days where has_volume
    union all select day, 'tripower' from days where has_tripower
)

select
    symbol,
    date,
    clock,
    list_transform(prices[2:], lambda price, step: price - prices[step]) as returns,
    steps,
    case when prices is null then 'too little activity for this clock' else 'ok' end as status
from fed_clocks
join days using (day)
left join samples using (day, clock)
order by day, clock
