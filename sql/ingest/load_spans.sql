-- One row for each load and symbol of some coverage, whose loads each hold one kind of row.
select load_id, symbol, [any_value(kind)], min(first_us), max(last_us), sum(rows)::bigint, [load_id]
from {coverage}
group by load_id, symbol
order by load_id, symbol
