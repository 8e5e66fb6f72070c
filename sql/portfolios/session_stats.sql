-- A portfolio's days, in the shape that cleaning gives a symbol's. It has no ticks of its own to count.
from session_stats where false
union all by name
select 'portfolio' as source, true as is_real_move, {zero_counts}, * from new_rows
order by date
