-- One row for each slot of a session with a price. A slot is a minute, or a bar where bars are longer.
with ends as (
    select *, least(slot * slot_minutes, minutes)::smallint as minute from ({slots})
)

select
    symbol,
    make_timestamptz(
        open_us + minute * 60000000::bigint + if(minute > morning_minutes, break_end_us - break_start_us, 0)
    ) as ts,
    date,
    price,
    volume,
    n_ticks::bigint as n_ticks,
    open,
    high,
    low,
    adj_close,
    minute,
    slot_minutes::smallint as bar_minutes,
    minutes::smallint as session_minutes,
    counts_ticks,
    source,
    calendar,
    slot
from ends
