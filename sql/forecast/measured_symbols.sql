-- One row for each symbol: whether its bars are fine enough for a realized measure.
select symbol, any_value(cutoff), any_value(models), coalesce(bool_or(rv is not null or bar_minutes <= 60), true)
from task_symbols
left join daily using (symbol)
group by symbol
