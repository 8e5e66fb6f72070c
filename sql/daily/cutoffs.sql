-- One row for each symbol. The session before the changed one is redone, as its status and its forecast's outcome change.
select symbol, coalesce(max(date) filter (date < cutoff), date '0001-01-01') as cutoff
from task_symbols
left join daily using (symbol)
group by symbol
