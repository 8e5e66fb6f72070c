-- One row for each symbol without a record of forecasts: its last returns, as lists.
select symbol, list(date - date '1970-01-01' order by date) as days, list(gained(ret) order by date) as gain
from daily
join (from first_drawn anti join (select symbol from drawn group by symbol, level having count(var) > 1) using (symbol))
    using (symbol)
where date >= first_origin
group by symbol
having count(ret) > 1
