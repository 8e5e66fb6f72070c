-- One row for each series and test. The verdict rests on the exact p-value, at 5%.
create macro backtest(relation, since := null, until := null) as table
with counts as (
    select
        symbol,
        model,
        span,
        level,
        horizon,
        tail_probability(level) as alpha,
        min(date) filter (breach is not null) as first_date,
        max(date) filter (breach is not null) as last_date,
        count(breach) as n,
        count(*) filter (breach) as breaches,
        count(*) filter (not previous_breach and not breach) as n00,
        count(*) filter (not previous_breach and breach) as n01,
        count(*) filter (previous_breach and not breach) as n10,
        count(*) filter (previous_breach and breach) as n11
    from scored_forecasts(relation, since, until)
    group by symbol, model, span, level, horizon
),

tests as (
    select
        *,
        kupiec_statistic(n, breaches, alpha) as coverage,
        independence_statistic(n00, n01, n10, n11) as clustering,
        unnest(['kupiec', 'independence', 'conditional_coverage']) as test
    from counts
),

statistics as (
    select
        *,
        case when test = 'conditional_coverage' then 2 else 1 end as df,
        case
            when n = 0 then null
            when test = 'kupiec' then coverage
            when test = 'conditional_coverage' then coverage + clustering
            when breaches between 1 and n - 1 then clustering
        end as statistic
    from tests
),

p_values as (
    select
        *,
        chi2_sf(statistic, df) as p_value,
        case
            when statistic is null then null
            when test = 'kupiec' then least(kupiec_tail(n, alpha, statistic), 1)
            when test = 'independence' then least(independence_tail(n, breaches, statistic, breaches), 1)
            else least(conditional_coverage_tail(n, alpha, statistic), 1)
        end as p_exact
    from statistics
)

select
    symbol,
    model,
    span,
    level,
    horizon,
    test,
    first_date,
    last_date,
    n,
    breaches,
    round(n * alpha, 9) as expected_breaches,
    statistic,
    p_value,
    p_exact,
    case
        -- One breach cannot cluster, and a sample too short to expect a breach proves nothing.
        when p_exact is null or test = 'independence' and breaches < 2 then 'untestable'
        when p_exact < 0.05 then 'reject'
        when test != 'independence' and expected_breaches < 1 then 'untestable'
        else 'pass'
    end as verdict
from p_values
