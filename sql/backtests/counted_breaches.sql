-- One row for each breach among the new days that the backtests count.
select source, symbol, model, span, level, horizon, day.origin, day.date, day.var, day.es, day.ret
from (select *, unnest(list_filter(days, lambda day: day.breach)) as day from continued_days)
order by symbol, date
