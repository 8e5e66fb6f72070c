-- One canonical tick. A bar's `ts` is its end.
with ended as (
    select *, ({ts_ns})::bigint as ts_ns from ({rows})
)

select
    seq::bigint as seq,
    symbol::varchar as symbol,
    {kind} as kind,
    ({ts})::timestamptz as ts,
    ts_ns,
    ({price})::double as price,
    size,
    bid,
    ask,
    bid_size,
    ask_size,
    venue,
    condition,
    {condition_scheme}::varchar as condition_scheme,
    try_cast(correction as integer) as correction,
    {bar_seconds}::integer as bar_seconds,
    {stamp}::varchar as stamp,
    open,
    high,
    low,
    try_cast(trade_count as bigint) as trade_count,
    adj_close,
    nullif(nullif(split, 0), 1) as split,
    nullif(dividend, 0) as dividend,
    make_timestamptz(({as_of_ns})::bigint // 1000) as as_of,
    root,
    last_trade,
    null::varchar as contract,
    null::double as contract_previous_close
from ended
