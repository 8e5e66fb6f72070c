-- One row for each series of `contenders`, whose backtests are in `tested`: its verdict, its light and its tests.
with listed as (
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
from overall_verdicts('tested') as verdicts
join traffic_lights('contenders', since := $since, until := $until) as lights using (symbol, model, span, level, horizon)
join listed using (symbol, model, span, level, horizon)
order by symbol, model, span, level, horizon
