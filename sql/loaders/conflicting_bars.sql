-- One row for each symbol and stamp that has bars at different prices, with their rows and how many such there are.
with bars as not materialized (
    select symbol, utc_ns, price, seq, utc_ns // ({seconds} * 1000000000::bigint) as slot, slot >> 6 as stretch
    from ({rows})
    where cause is null and price > 0
    {limit}
),

-- A group for every stamp is slow, so a bit for each bar first shows the stretches in which one comes twice.
crowded as (
    select symbol, stretch
    from bars
    group by all
    having count(*) > bit_count(bit_or(1::ubigint << (slot & 63)::ubigint))
)

select symbol, list(seq order by seq), max(price) / min(price), count(*) over ()
from bars
semi join crowded using (symbol, stretch)
group by symbol, utc_ns
having min(price) < max(price)
order by min(seq)
limit 200
