-- A row with a positive price within a session's hours, if there is one. Cleaning applies the exact rules.
with symbol_calendars as (
    select unnest($symbols) as symbol, unnest($calendars) as calendar, unnest($any_hour) as any_hour
),

session_days as (
    select calendar, open_us, close_us, unnest(range(open_us // 86400000000 - 1, close_us // 86400000000 + 2)) as utc_day
    from {calendar_days}
    where open_us is not null
)

select 1
from ({ticks}) as ticks
join symbol_calendars using (symbol)
join session_days
    on session_days.calendar = symbol_calendars.calendar and utc_day = epoch_us(ts) // 86400000000
where price > 0
    and (bar_seconds >= 86400 or any_hour or epoch_us(ts) >= open_us
        and epoch_us(ts) <= close_us + greatest(bar_seconds, 900) * 1000000::bigint)
limit 1
