-- Two rows for each file, symbol and UTC day of a lake: its first and last tick, weighted to stand for them all.
select
    file << {row_bits} as seq,
    symbol,
    {kind} as kind,
    null::integer as bar_seconds,
    make_timestamptz(unnest([first_ns, last_ns]) // 1000) as ts,
    unnest([rows - bad, 0]) as weight
from surveyed_days
where rows > bad
