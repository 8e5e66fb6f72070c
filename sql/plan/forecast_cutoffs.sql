-- One row for each symbol. The session before the changed one is redone, as its forecast's outcome changes.
select
    symbol,
    coalesce(max(date) filter (date < cutoff), date '0001-01-01'),
    coalesce(bool_or(rv is not null or bar_minutes <= 60), true) as has_measure
from task_symbols
left join daily using (symbol)
group by symbol
