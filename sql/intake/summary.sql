-- One row: what a reading holds. `content` tells one reading of a file from another.
select
    count(*) as rows,
    min(epoch_us(ts)) as first_us,
    max(epoch_us(ts)) as last_us,
    list(distinct symbol) as symbols,
    sum(hash(symbol, kind, ts_ns, price, size, bar_seconds))::varchar as content
from ({ticks})
