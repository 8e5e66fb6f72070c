-- The symbols whose prices are often negative and hardly depend on the one before, as returns do.
with head as (
    select symbol, price, lag(price) over (partition by symbol order by ts_ns, seq) as previous
    from (from ({ticks}) where price is not null limit 100000)
)

select symbol, avg((price < 0)::integer) as negative_share
from head
group by symbol
having count(*) >= 10 and negative_share between 0.2 and 0.8 and corr(price, previous) < 0.5
order by symbol
