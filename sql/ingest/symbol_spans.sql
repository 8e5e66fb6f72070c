-- One row for each symbol of some coverage.
select symbol, list(distinct kind order by kind), min(first_us), max(last_us), sum(rows)::bigint, list(distinct load_id)
from {coverage}
group by symbol
order by symbol
