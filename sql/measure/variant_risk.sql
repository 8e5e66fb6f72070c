-- One row for each day, clock and level: the rows of `realized_risk` from one optional method.
with samples as (
    select *, unnest($levels::double[]) as level from ({samples}) where list_contains({clocks}, clock)
),

fitted as materialized (
    select * exclude (returns), {call} as fit from samples
)

select * exclude (fit), {method} as method, fit.* exclude (status), coalesce(reason, fit.status) as status
from fitted
