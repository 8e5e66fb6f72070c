-- One row for each calendar and session.
select
    calendar,
    date,
    make_timestamptz(open_us) as open,
    make_timestamptz(close_us) as close,
    make_timestamptz(break_start_us) as break_start,
    make_timestamptz(break_end_us) as break_end,
    assumed
from {calendar_days}
where open_us is not null
