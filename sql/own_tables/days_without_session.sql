-- The first day of a user's bars that the calendar lacks, if there is one.
select date, task_symbols.calendar
from (select symbol, date from session_stats)
join task_symbols using (symbol)
anti join (from calendar_days where open_us is not null) using (calendar, date)
order by date
limit 1
