-- One row for each symbol, day, method, clock and level: the session's VaR and ES from its own returns.
with samples as (
    select
        symbol,
        date,
        clock,
        intraday_returns.steps,
        unnest($levels::double[]) as level,
        coalesce(
            problem,
            nullif(status, 'ok'),
            case when intraday_returns.steps < 12 then 'too few returns' end
        ) as reason,
        case when reason is null then returns end as returns
    from intraday_returns
    join days using (symbol, date)
),

fitted as materialized (
    select * exclude (returns), realized_t(returns, level) as t, scaled_quantile(returns, level, $hurst) as q
    from samples
)

select
    symbol, date, 'realized_t' as method, clock, steps, level,
    t.var as var, t.es as es, t.nu as nu, t.scale as scale, coalesce(reason, t.status) as status
from fitted
union all
select
    symbol, date, 'scaled_quantile', clock, steps, level,
    q.var, q.es, null, null, coalesce(reason, q.status)
from fitted
order by symbol, date, method, clock, level
