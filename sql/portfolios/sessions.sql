-- One row for each session of a calendar.
select
    (date - date '1970-01-01')::bigint as day,
    open_us,
    close_us,
    minutes::bigint as minutes,
    morning_minutes::bigint as morning_minutes,
    coalesce(break_end_us - break_start_us, 0) as break_us
from calendar_days
where calendar = $calendar and open_us is not null
order by date
