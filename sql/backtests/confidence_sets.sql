-- One row for each series. A task's `cutoff` is the day that the symbol's sets are renewed.
select symbol, model, span, level, horizon, cutoff as date, n, measure, p_value
from sets
join task_symbols using (symbol)
order by symbol, model, level, horizon
