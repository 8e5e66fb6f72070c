-- One row for each series of `contenders`, whose backtests are in `tested`: its verdict, its light and its tests.
with left_out as (
    select symbol, model, span, level, horizon, count(*) filter (breach is null and date <= last_outcome) as days_left_out
    from (
        select
            *,
            min(date) filter (isfinite(var)) over in_series as first_var,
            max(date) filter (isfinite(ret)) over in_series as last_outcome
        from typed_forecasts('contenders', null, null)
        window in_series as (partition by symbol, model, span, level, horizon)
    )
    where date between greatest(first_var, $since::date) and coalesce($until::date, date)
    group by all
),

counted as (
    from tested left join left_out using (symbol, model, span, level, horizon)
),

listed as (
    select
        symbol,
        model,
        span,
        level,
        horizon,
        list_sort(list({
            title: (about_test(test)).title, statistic: statistic, p_value: p_value, p_exact: p_exact, verdict: verdict
        })) as tests
    from tested
    group by all
)

select verdicts.*, tests, zone, multiplier, lights.n as recent, lights.breaches as recent_breaches
from overall_verdicts('counted') as verdicts
join traffic_lights('contenders', since := $since, until := $until) as lights using (symbol, model, span, level, horizon)
join listed using (symbol, model, span, level, horizon)
order by symbol, model, span, level, horizon
