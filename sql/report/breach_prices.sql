-- One row for each breach whose day is shown: that day's clean prices, as lists.
select symbol, date, list(epoch(ts) order by ts) as seconds, list(price order by ts) as prices
from bars
semi join opened_breaches using (symbol, date)
where price is not null
group by symbol, date
