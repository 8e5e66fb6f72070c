-- A symbol under which two values of a column trade at the same time at different prices, if there is one.
with instruments as (
    select symbol, label, min(wall_ns) as first_ns, max(wall_ns) as last_ns, median(coalesce(price, bid)) as price
    from (from ({rows}) where cause is null and coalesce(price, bid) > 0 limit 100000)
    join (select seq, c{column}::varchar as label from ({fields}) limit 200000) using (seq)
    group by symbol, label
)

select symbol
from instruments as one
join instruments as other using (symbol)
where one.first_ns <= other.last_ns and other.first_ns <= one.last_ns and one.price > 1.002 * other.price
limit 1
