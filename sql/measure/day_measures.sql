-- One row for each symbol and day: what `daily` and the forecasting models take from inside it.
with variances as materialized (
    select symbol, date, realized_measures(returns) as variation
    from intraday_returns
    semi join (from days where problem is null) using (symbol, date)
    where clock = 'calendar'
),

kernels as materialized (
    select day, realized_kernel(bar_returns).variance as rv_kernel
    from day_paths
    semi join (from days where problem is null) using (day)
),

-- The default model's measure is at a fixed level, so that the levels in use do not change its forecasts.
fits as materialized (
    select symbol, date, clock, realized_t(returns, 0.95) as fit
    from intraday_returns
    where clock in ('tripower', 'calendar')
),

measures as (
    select symbol, date, arg_min(fit.var, clock = 'calendar') as measure from fits group by symbol, date
),

-- Each method has its paper's best clock, or the calendar on a day when that one fails.
chosen as (
    select symbol, date, method, list(var order by level) as var, list(es order by level) as es
    from realized_risk
    where status = 'ok'
        and (clock = 'calendar' or (method, clock) in (('realized_t', 'tripower'), ('scaled_quantile', 'tick')))
    group by symbol, date, method, clock
    qualify row_number() over (partition by symbol, date, method order by clock = 'calendar') = 1
)

select
    symbol,
    date,
    variation.* exclude (status),
    rv_kernel,
    case when problem is null then measure end as measure,
    t.var as t_var,
    t.es as t_es,
    q.var as quantile_var,
    q.es as quantile_es,
    gh.a as gh_a,
    ln(gh.b) as gh_log_b,
    gh.g as gh_g,
    gh.h as gh_h
from days
left join variances using (symbol, date)
left join kernels using (day)
left join measures using (symbol, date)
left join (from chosen where method = 'realized_t') as t using (symbol, date)
left join (from chosen where method = 'scaled_quantile') as q using (symbol, date)
left join gh_fits as gh using (symbol, date)
order by day
