-- A day of ticks that a newly scanned file of a lake has just as another of its files does, if there is one.
select symbol, date '1970-01-01' + utc_day::integer
from ({coverage})
where kind != 'bars' and first_us < last_us
group by symbol, kind, utc_day, rows, first_us, last_us
having count(*) > 1 and bool_or(list_contains({fresh}, file))
limit 1
