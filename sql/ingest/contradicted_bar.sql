-- The first bar to which two files of a lake give different prices, if there is one.
select symbol, strftime(ts, '%Y-%m-%d %H:%M:%S'), min(file), max(file)
from (select *, seq >> {row_bits} as file from ({ticks}) where price > 0)
group by symbol, ts
having min(price) < max(price) and min(file) < max(file) and bool_or(list_contains({fresh}, file))
order by ts, symbol
limit 1
