-- One row for each symbol of some coverage.
with by_load as (
    select symbol, kind, load_id, min(first_us) as first_us, max(last_us) as last_us, sum(rows) as rows
    from {coverage}
    group by all
)

select symbol, list(distinct kind order by kind), min(first_us), max(last_us), sum(rows)::bigint, list(distinct load_id)
from by_load
group by symbol
order by symbol
