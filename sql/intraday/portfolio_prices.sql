-- One row for each portfolio and session whose bars are fine enough, with their values in order.
select
    symbol,
    date,
    minutes,
    list(minute order by minute) as known_at,
    list(price order by minute) as prices
from bars
join task_symbols using (symbol)
join calendar_days using (calendar, date)
where date >= cutoff and price > 0
group by symbol, date, minutes
having max(minute) <= 5 * max(slot)
