-- One row for each symbol, day and clock: the returns, which sum to the day's open-to-close return.
with step_ends as (
    select day, clock, step, arg_max(log_price, slot) as log_price
    from ({clock_steps})
    group by day, clock, step
),

paths as (
    select day, clock, list(log_price order by step) as path from step_ends group by day, clock
),

fed_clocks as (
    select day, 'calendar'::clock as clock from days where has_calendar
    union all select day, 'tick'::clock from days where has_ticks
    union all select day, 'volume'::clock from days where has_volume
    union all select day, 'tripower'::clock from days where has_tripower
)

select
    symbol,
    date,
    clock::varchar as clock,
    list_transform(list_zip(path[2:], path[:-2]), lambda pair: pair[1] - pair[2]) as returns,
    steps,
    case when path is null then 'too little activity for this clock' else 'ok' end as status
from fed_clocks
join days using (day)
left join paths using (day, clock)
order by day, clock
