-- One row for each calendar whose hours differ from the stored ones: the start of the day before.
select calendar, min(now.start_us) - 86400000000
from calendar_days as now
join {stored} as stored using (calendar, date)
where (now.open_us, now.close_us, now.break_start_us, now.break_end_us, now.start_us - now.open_us)
    is distinct from
    (stored.open_us, stored.close_us, stored.break_start_us, stored.break_end_us, stored.start_us - stored.open_us)
    and now.previous_session is not null
    and stored.previous_session is not null
group by calendar
