-- The rows of `backtest`, from those of `forecast_sums`. A column `source` is passed on.
create macro tests_from_sums(relation) as table
with designs as (
    select
        *,
        case when n >= 30 then [
            breach_gram(hits, repeats, n, design.lags, design.sums)
            for design in [{lags: 5, sums: five_lag_sums}, {lags: 4, sums: four_lag_sums}]
        ] end as grams
    from query_table(relation)
),

parts as (
    select
        *,
        case when n >= 30 then [dynamic_quantile_fit(gram, alpha) for gram in grams] end as fits,
        case when has_es then -list_avg(residuals) end as z1,
        case when has_es then 1 - (breaches + coalesce(list_sum(residuals), 0)) / (n * alpha) end as z2,
        case when has_es and breaches >= 5 and residuals[-1] - residuals[1] > 1e-9 then
            list_avg(residuals) * sqrt(breaches) / list_stddev_samp(residuals)
        end as t,
        breaches - n * alpha as misses,
        breaches * (1 - 2 * alpha) + n * alpha * alpha as squared_misses,
        breach_errors - alpha * errors as crossed
    from breach_statistics('designs')
),

calibration as (
    select
        *,
        case when has_es and crossed ^ 2 < (1 - 1e-10) * squared_misses * squared_errors then
            (misses ^ 2 * squared_errors - 2 * misses * errors * crossed + errors ^ 2 * squared_misses)
            / (squared_misses * squared_errors - crossed ^ 2)
        end as wald
    from parts
),

forecast_scores as (
    select
        columns('^(source|symbol|model|span|level|horizon)$'), first_date, last_date, n, breaches, alpha,
        [residual + z1 for residual in residuals] as centred,
        tests || [
            ('dynamic_quantile', fits[1].statistic, coalesce(fits[1].rank, 7), fits[1].statistic),
            ('dynamic_quantile_gas', fits[2].statistic, 7, fits[2].statistic),
            -- In a heavy tail, a loss beyond VaR has a variance of about twice (ES - VaR) squared.
            ('acerbi_szekely_z1', z1, null, -z1 * breaches / sqrt(2 * breach_margins + 1e-18)),
            ('acerbi_szekely_z2', z2, null, -z2 * sqrt(n * alpha / (1 - alpha + 2 * squared_margin))),
            ('mcneil_frey', t, null, t),
            ('nolde_ziegel', wald, 2, case when breaches >= 2 then wald end)
        ]::struct(test varchar, statistic double, df integer, score double)[] as tests
    from calibration
),

resampled as (
    select
        * replace (
            case
                when test = 'mcneil_frey' and statistic is not null then bootstrap_tail(centred, breaches, statistic)
                -- The dynamic quantile tests' table ends at 99.9%, and cannot be extrapolated.
                when test not like 'dynamic_quantile%' or level <= 0.999 then p_exact
            end as p_exact
        )
    from breach_p_values('forecast_scores')
)

select
    columns('^(source|symbol|model|span|level|horizon)$'),
    test,
    first_date,
    last_date,
    n,
    breaches,
    expected_breaches,
    statistic,
    p_value,
    p_exact,
    test_verdict(test, p_exact, breaches, expected_breaches) as verdict
from resampled
