-- `session_ticks` with the status of rows that another load also has. Only overlapping days need it.
with replacements as (
    select
        *,
        exists (
            from replaced_spans as span
            where span.symbol = tick.symbol
                and span.kind = tick.kind
                and span.bar_seconds = coalesce(tick.bar_seconds, 0)
                and span.load_id > tick.load_id
                and span.utc_day = (tick.us - coalesce(tick.bar_seconds, 0) * 1000000::bigint) // 86400000000
                and tick.us between span.first_us and span.last_us
        ) as is_replaced
    from ({session_ticks}) as tick
),

-- Identical trades within one load are real. The n-th of them repeats only another load's n-th.
occurrences as (
    select
        *,
        row_number() over (partition by symbol, ts_ns, price, size, venue, as_of, load_id order by seq) as occurrence,
        min(bar_seconds) filter (not is_replaced) over (partition by day) as finest_seconds
    from replacements
)

select
    *,
    case
        when is_replaced then enum_code('replaced'::tick_status)
        when bar_seconds > finest_seconds then enum_code('coarser_bar'::tick_status)
        when load_id > min(load_id) over same_tick then enum_code('duplicate'::tick_status)
    end as overlap_status
from occurrences
window same_tick as (partition by symbol, ts_ns, price, size, venue, as_of, bar_seconds, occurrence, is_replaced)
