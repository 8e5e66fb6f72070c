-- One row for each calendar and day, with or without a session. The days tile the time axis,
-- so that every tick has exactly one. A day starts at local midnight, or at an earlier open.
with starts as (
    select
        calendar,
        date,
        assumed,
        open as open_us,
        close as close_us,
        break_start as break_start_us,
        break_end as break_end_us,
        ((close - open - coalesce(break_end - break_start, 0)) // 60000000)::integer as minutes,
        ((coalesce(break_start, close) - open) // 60000000)::integer as morning_minutes,
        greatest(lag(close) over by_date, least(midnight, open)) // 60000000 * 60000000 as start_us,
        case when open is not null then date end as session_date
    from declared_days
    window by_date as (partition by calendar order by date)
)

select
    * exclude (session_date),
    lead(start_us, 1, start_us + 86400000000) over by_date as end_us,
    lag(session_date ignore nulls) over by_date as previous_session,
    lead(session_date ignore nulls) over by_date as next_session
from starts
window by_date as (partition by calendar order by date)
order by calendar, date
