-- One row for each symbol: the first origin whose {days} sessions reach the one after the one-day cutoff.
with sessions as (
    select calendar, date, lag(date, {days} - 1) over (partition by calendar order by date) as earlier
    from calendar_days
    where open_us is not null
)

select symbol, coalesce(earlier, date '0001-01-01')
from one_day_cutoffs
asof left join sessions on sessions.calendar = one_day_cutoffs.calendar and cutoff >= date
