-- One row for each symbol and stamp that has bars at different prices, with their rows and how many such there are.
select symbol, list(seq order by seq), max(price) / min(price), count(*) over ()
from (from ({rows}) where cause is null and price > 0 {limit})
group by symbol, utc_ns
having min(price) < max(price)
order by min(seq)
limit 200
