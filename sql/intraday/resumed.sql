-- One row for each symbol whose model need not start from its first session: the last stored state that still holds.
select states.*
from intraday_states as states
join task_symbols using (symbol)
where date <= cutoff
qualify date = max(date) over (partition by symbol)
