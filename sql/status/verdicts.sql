-- One row for each of these symbols and level: the latest forecast, and how its model has done. Only the two exact
-- tests of count and independence are run here, since the whole of `backtest` takes longer to plan.
with counts as (
    select
        symbol,
        level,
        tail_probability(level) as alpha,
        count(breach) as n,
        count(*) filter (breach) as breaches,
        count(*) filter (not previous_breach and not breach) as n00,
        count(*) filter (not previous_breach and breach) as n01,
        count(*) filter (previous_breach and not breach) as n10,
        count(*) filter (previous_breach and breach) as n11
    from scored_forecasts('default_forecasts', null, null)
    group by symbol, level
),

statistics as (
    select
        *,
        round(n * alpha, 9) as expected_breaches,
        kupiec_statistic(n, breaches, alpha) as miscount,
        independence_statistic(n00, n01, n10, n11) as clustering
    from counts
),

p_values as (
    select
        *,
        case when n > 0 then kupiec_tail(n, alpha, miscount) end as coverage_p,
        case when breaches between 2 and n - 1 then independence_tail(n, breaches, clustering, breaches) end as independence_p
    from statistics
),

records as (
    select
        symbol,
        level,
        n,
        breaches,
        expected_breaches,
        test_verdict('kupiec', coverage_p, breaches, expected_breaches) as coverage,
        test_verdict('independence', independence_p, breaches, expected_breaches) as independence,
        least(coverage_p, independence_p) as lowest_p,
        (coverage != 'untestable')::integer + (independence != 'untestable')::integer as tests
    from p_values
)

select latest_risk.*, records.* exclude (symbol, level)
from latest_risk
left join records using (symbol, level)
where list_contains($symbols, symbol)
order by symbol, level
