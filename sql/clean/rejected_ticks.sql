-- One row for each tick that a rule rejected.
select
    load_id::bigint as load_id,
    seq,
    symbol,
    date,
    make_timestamptz(ts_ns // 1000) as ts,
    price,
    enum_range(null::tick_status)[status + 1] as rule,
    kind
from rejected
join days using (day)
order by day, ts_ns, load_id, seq
