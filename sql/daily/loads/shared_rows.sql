-- The rows of a new load and of each earlier one, in the time that both cover.
with shared as (
    select tick.load_id = later_id as is_new, earlier_id, later_id, from_us, to_us, span.utc_day, tick.*, epoch_us(ts) as us
    from ({ticks}) as tick
    join shared_spans as span
        on span.symbol = tick.symbol
        and span.kind = tick.kind
        and span.bar_seconds = coalesce(tick.bar_seconds, 0)
        and span.utc_day = (epoch_us(ts) - coalesce(tick.bar_seconds, 0) * 1000000::bigint) // 86400000000
    where tick.load_id in (earlier_id, later_id) and epoch_us(ts) between from_us and to_us
)

from shared as tick
-- A daily bar that was a live price gives way to any later version.
where (is_new or as_of is null) and not exists (
    from ({replaced_spans}) as span
    where span.symbol = tick.symbol
        and span.kind = tick.kind
        and span.bar_seconds = coalesce(tick.bar_seconds, 0)
        and span.utc_day = tick.utc_day
        and span.load_id > tick.load_id
        and tick.us between span.first_us and span.last_us
)
