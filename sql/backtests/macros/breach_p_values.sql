-- One row for each entry of `tests` in what `breach_statistics` gives, with its textbook and its calibrated p-value.
-- A test without degrees of freedom is one-sided, and its score is about standard normal.
create macro breach_p_values(relation) as table
with listed as (
    select * exclude (tests), unnest(tests, recursive := true) from query_table(relation)
),

squared as (
    select
        *,
        coalesce(df, 1) as degrees,
        case when df is null then score ^ 2 when test = 'binomial' then statistic ^ 2 else statistic end as chi2
    from simulated_p_values('listed')
),

textbook as (
    select *, chi2_sf(chi2, degrees) as chi2_tail from squared
)

select
    * exclude (alpha, df, score, p_simulated, degrees, chi2, chi2_tail),
    round(n * alpha, 9) as expected_breaches,
    case when df is not null then chi2_tail when score > 0 then chi2_tail / 2 else 1 - chi2_tail / 2 end as p_value,
    case
        when statistic is null then null
        when test = 'kupiec' then least(kupiec_tail(n, alpha, statistic), 1)
        when test = 'binomial' and abs(statistic) < 2 then 1 - coalesce(list_sum([
            binom_pmf(k, n, alpha)
            for k in central_counts(n, alpha) if abs(k - n * alpha) < abs(breaches - n * alpha) - 1e-8
        ]), 0)
        when test = 'binomial' then least(coalesce(list_sum([
            binom_pmf(k, n, alpha)
            for k in likely_counts(n, alpha) if abs(k - n * alpha) >= abs(breaches - n * alpha) - 1e-8
        ]), 0), 1)
        when test = 'first_failure' then least(first_failure_tail(alpha, statistic), 1)
        when test = 'independence' then least(independence_tail(n, breaches, statistic, breaches), 1)
        -- Where 50 pairs of successive breaches are expected, the chi-squared distribution is as good as exact.
        when test = 'conditional_coverage' and n * alpha * alpha > 50 then chi2_tail
        when test = 'conditional_coverage' then least(conditional_coverage_tail(n, alpha, statistic), 1)
        else p_simulated
    end as p_exact
from textbook
