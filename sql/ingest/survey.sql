-- One row for each UTC day of a reading. `content` tells one reading of a file from another.
select
    date '1970-01-01' + floor(epoch_us(ts) / 86400000000)::integer as day,
    count(*) as rows,
    min(seq) as first_seq,
    max(seq) as last_seq,
    min(epoch_us(ts)) as first_us,
    max(epoch_us(ts)) as last_us,
    sum(hash(symbol, ts_ns, price, size, bar_seconds)) as content,
    count(columns({optional})) as "filled_\0"
from ({ticks})
group by day
