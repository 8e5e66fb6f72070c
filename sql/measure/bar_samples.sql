-- One row for each day: its sample on the calendar clock, with the returns of every bar in place of the steps'.
select day_samples.* replace (case when reason is null then bars.returns end as returns)
from day_samples
join ({bar_returns}) as bars using (day)
where clock = 'calendar'
