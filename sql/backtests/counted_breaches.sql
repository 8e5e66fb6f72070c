-- One row for each breach among these days that the backtests count.
select source, symbol, model, span, level, horizon, day.origin, day.date, day.var, day.es, day.ret
from (select *, unnest(list_filter(days, lambda day: day.breach)) as day from ({days}))
order by symbol, day.date
