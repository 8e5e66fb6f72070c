-- One row for each session of a portfolio's calendar.
select date, open_us, close_us, minutes, morning_minutes, coalesce(break_end_us - break_start_us, 0) as break_us
from calendar_days
where calendar = $calendar and open_us is not null
order by date
