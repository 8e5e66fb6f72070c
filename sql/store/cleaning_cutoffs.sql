-- One row for each symbol with changed ticks: the day in which the first of them falls.
select symbol, coalesce(date, date '0001-01-01')
from stale_symbols as stale
asof left join calendar_days as days on stale.calendar = days.calendar and stale.from_us >= days.start_us
