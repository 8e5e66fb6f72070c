-- One row for each day: its sample on the calendar clock, with the returns of every bar in place of the steps'.
select day_samples.* replace (case when reason is null then bar_returns end as returns)
from day_samples
join day_paths using (day)
where clock = 'calendar'
