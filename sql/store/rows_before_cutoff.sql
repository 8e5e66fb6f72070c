-- The stored rows that a refresh leaves standing.
select stored.*
from {rows} as stored
left join {cutoffs} as recomputed using (symbol)
where recomputed.cutoff is null or stored.{date} < recomputed.cutoff
