-- One row for each symbol whose announcements have run out, as it nears its usual time between two.
with schedules as (
    select symbol, max(date) as last_date, (max(date) - min(date)) / (count(distinct date) - 1) as usual_days
    from announcements
    group by symbol, kind
    having count(distinct date) >= 4
)

select
    symbol,
    'announcement' as topic,
    'its announcements end on ' || max(last_date) || ': load the coming ones, or their risk is left out' as warning
from schedules
join (select distinct symbol, origin from last_forecasts) using (symbol)
where origin - last_date >= 0.8 * usual_days
group by symbol
