-- One row for each portfolio and session whose bars are fine enough, with their values in order.
select
    symbol,
    date,
    minutes,
    list(minute order by minute) as known_at,
    list(price order by minute) as prices
from bars
join task_symbols using (symbol)
join (select symbol, date, minutes, slot_minutes, early_stop_minutes from session_stats) using (symbol, date)
where date >= cutoff and price > 0 and slot_minutes <= 5 and minute <= minutes - early_stop_minutes
group by symbol, date, minutes
