-- One row for each symbol. The session before the changed one is redone, as its forecast's outcome changes.
select
    symbol,
    coalesce(max(date) filter (date < cutoff), date '0001-01-01'),
    count(rv) > 0 or count(*) filter (bar_minutes <= 60) > 0 or count(date) = 0 as has_measure,
    previous_model
from task_symbols
left join daily using (symbol)
group by symbol, previous_model
