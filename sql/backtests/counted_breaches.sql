-- One row for each breach that the backtests count, from its symbol's `first_changed` day on.
select source, symbol, model, span, level, horizon, day.origin, day.date, day.var, day.es, day.ret
from (select *, unnest(list_filter(days, lambda day: day.breach)) as day from ({days}))
join checkpoints using (symbol)
where day.date >= first_changed
order by symbol, day.date
