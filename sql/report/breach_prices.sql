-- One row for each of a symbol's breaches that opens: that day's clean prices, as lists.
select symbol, horizon, origin, list(epoch(ts) order by ts) as seconds, list(price order by ts) as prices
from bars
join (select symbol, horizon, origin, date from opened where symbol not in (from shown_portfolios)) using (symbol, date)
where price is not null
group by symbol, horizon, origin
