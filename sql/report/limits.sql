-- One row for each portfolio and limit at its last close, from the most used.
select
    portfolio as symbol,
    name,
    measure,
    level as limit_level,
    scenario,
    amount,
    used,
    used / nullif(amount, 0) as usage,
    is_exceeded
from limit_usage
semi join (select symbol as portfolio, last_origin as origin from portfolio_days) using (portfolio, origin)
order by is_exceeded desc nulls first, usage desc, name
