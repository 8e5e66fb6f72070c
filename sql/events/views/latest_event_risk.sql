-- The last day with events; failing that, the last day, whose status says why there are none.
with last_days as (
    select *
    from event_days
    qualify row_number() over (partition by symbol, event order by events > 0 desc, date desc) = 1
),

last_events as (
    select symbol, event, sum(events)::bigint as seq from event_days group by symbol, event
),

last_rows as (
    select * from event_risk semi join last_events using (symbol, event, seq)
)

select last_rows.* exclude (symbol, event, level, date, status), symbol, event, level, date, threshold, last_days.status
from last_days
cross join levels
left join last_rows using (symbol, event, level, date)
