-- One row for each file of a batch. `content` is as in `survey`.
select
    count(*) as rows,
    min(epoch_us(ts)) as first_us,
    max(epoch_us(ts)) as last_us,
    sum(hash(symbol, ts_ns, price, size, bar_seconds))::varchar as content,
    list(distinct symbol) as symbols
from ({ticks})
group by seq >> {row_bits}
order by seq >> {row_bits}
