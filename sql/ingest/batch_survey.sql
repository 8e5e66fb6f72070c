-- One row for each file of a batch. `content` is as in `survey`, and `spans` as in `symbol_spans`.
with by_symbol as (
    select
        seq >> {row_bits} as file,
        symbol,
        any_value(kind) as kind,
        count(*) as rows,
        min(epoch_us(ts)) as first_end_us,
        min(epoch_us(ts) - coalesce(bar_seconds, 0) * 1000000::bigint) as first_us,
        max(epoch_us(ts)) as last_us,
        sum(hash(symbol, ts_ns, price, size, bar_seconds)) as content
    from ({ticks})
    group by file, symbol
)

select
    sum(rows)::bigint,
    min(first_end_us),
    max(last_us),
    sum(content)::varchar,
    list({{symbol: symbol, kinds: [kind], first_us: first_us, last_us: last_us, rows: rows}} order by symbol)
from by_symbol
group by file
order by file
