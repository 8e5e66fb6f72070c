-- One row for each symbol and warning that the report does not give in words of its own.
from warnings
semi join shown using (symbol)
where topic not in ('simulated', 'failed', 'limits')
order by topic
