-- One row for each day: its log prices and volumes by slot. The lists start with slot 0, the open,
-- which also stands in until the first trade.
with lists as (
    select
        day,
        list(ln(coalesce(price, days.open)) order by slot) as log_prices,
        list(greatest(bars.volume, 0) order by slot) filter (has_volume) as volumes
    from ({bars}) as bars
    join days using (symbol, date)
    where has_calendar
    group by day
)

select day, slots, steps, has_tripower, [ln(open)] || log_prices as path, [0] || volumes as volumes
from lists
join days using (day)
