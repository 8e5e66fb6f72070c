-- One row for each symbol, day, method, clock and level: the session's VaR and ES from its own returns.
with samples as (
    select *, unnest($levels::double[]) as level from ({day_samples})
),

fitted as materialized (
    select * exclude (returns), realized_t(returns, level) as t, scaled_quantile(returns, level, $hurst) as q
    from samples
)

select
    symbol, date, 'realized_t' as method, clock, steps, level,
    t.var as var, t.es as es, t.nu as nu, t.scale as scale, coalesce(reason, t.status) as status,
    null::double as phi, null::double as drift, null::double as hurst
from fitted
union all
select
    symbol, date, 'scaled_quantile', clock, steps, level,
    q.var, q.es, null, null, coalesce(reason, q.status),
    null, null, null
from fitted
order by symbol, date, method, clock, level
