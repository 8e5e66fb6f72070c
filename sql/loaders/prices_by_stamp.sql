-- Among the first rows: how many stamps the symbols have, and how many different prices on them.
with head as (
    select symbol, utc_ns, price from ({rows}) where cause is null and price > 0 limit 100000
)

select count(distinct (symbol, utc_ns)), count(distinct (symbol, utc_ns, price)) from head
