-- The ticks of one root's contracts with their session's date, each once however many loads have it.
with ticks as (
    select
        *,
        epoch_us(ts) as us,
        coalesce(bar_seconds, 0) * 1000000::bigint as length_us,
        length_us >= 86400000000 as is_daily
    from ({ticks})
    where root = {root}
),

standing as (
    select *, row_number() over (partition by symbol, kind, ts_ns, price, size, venue, load_id order by seq) as occurrence
    from ticks as tick
    where not exists (
        from ({replaced_spans}) as span
        where span.symbol = tick.symbol
            and span.kind = tick.kind
            and span.bar_seconds = coalesce(tick.bar_seconds, 0)
            and span.load_id > tick.load_id
            and span.utc_day = (tick.us - tick.length_us) // 86400000000
            and tick.us between span.first_us and span.last_us
    )
),

once as (
    select *, if(is_daily, null, us - (kind = 'bars')::integer) as instant_us
    from standing
    qualify load_id = min(load_id) over (partition by symbol, kind, ts_ns, price, size, venue, bar_seconds, occurrence)
),

dated as (
    select once.*, if(is_daily, date '1970-01-01' + (us // 86400000000 - 1)::integer, calendar_days.date) as date
    from once
    asof left join calendar_days on instant_us >= start_us
)

select
    dated.*,
    open_us is not null as is_session,
    is_daily or us between open_us and close_us + length_us as in_hours
from dated
join calendar_days using (date)
