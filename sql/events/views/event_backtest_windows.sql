-- Each scheme reads the outcomes itself, so that a filter on it skips the others.
with numbered as not materialized (
    select *, row_number() over (partition by symbol, event, level order by seq) - 1 as place from event_outcomes
),

timed as not materialized (
    select
        event_outcomes.*,
        epoch_us(open) as open_us,
        (epoch_us(ts) - epoch_us(open)) // 60000000 as minute,
        (epoch_us(close) - epoch_us(open)) // 60000000 as session_minutes
    from event_outcomes
    join symbols using (symbol)
    join sessions using (calendar, date)
),

samples as (
    select symbol, event, level, seq as position, var_breach, tar_breach, 'first_events' as scheme, size,
        min(ts) over (partition by symbol, event, level) as since
    from numbered, (values (1000), (2000), (3000)) as sizes (size)
    where place < size
    union all
    select symbol, event, level, seq, var_breach, tar_breach, 'event_blocks', 1000,
        min(ts) over (partition by symbol, event, level, place // 1000)
    from numbered
    union all
    select symbol, event, level, seq, var_breach, tar_breach, 'after_open', size, make_timestamptz(open_us)
    from timed, (values (30), (60), (240)) as sizes (size)
    where minute < size
    union all
    -- An hour starts every 15 minutes, so an event is in up to four.
    select symbol, event, level, seq, var_breach, tar_breach, 'rolling_hour', 60,
        make_timestamptz(open_us + (minute // 15 - back) * 900000000)
    from timed, range(4) as quarters (back)
    where minute // 15 >= back and (minute // 15 - back) * 15 + 45 < session_minutes
)

from event_tests('samples')
