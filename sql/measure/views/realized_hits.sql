-- One row for each symbol, method, clock and level: realized risk against the return of its own session.
with days as (
    select symbol, method, clock, level, date, -session_ret > var as breach, -session_ret / es as depth
    from realized_risk
    join daily using (symbol, date)
    where session_ret is not null and es > 0
)

select
    symbol,
    method,
    clock,
    level,
    min(date) as first_date,
    max(date) as last_date,
    count(*) as n,
    count(*) filter (breach) as breaches,
    breaches / n as hit_rate,
    1 - avg(depth) filter (breach) as z1,
    1 - coalesce(sum(depth) filter (breach), 0) / (n * tail_probability(level)) as z2
from days
group by symbol, method, clock, level
