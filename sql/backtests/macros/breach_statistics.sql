-- Adds `breaches`, `alpha` and the list `tests` to a relation with a row for each series: level, n, and `hits`, the
-- breaches' places from 1 to n in order. A test's `score` is what `simulated_p_values` looks up.
create macro breach_statistics(relation) as table
with waiting as (
    select
        *,
        tail_probability(level) as alpha,
        len(hits) as breaches,
        [pair[1] - pair[2] for pair in list_zip(hits, list_prepend(0, hits), true)] as waits
    from query_table(relation)
),

counted as (
    select
        *,
        len(list_filter(waits[2:], lambda wait: wait = 1)) as n11,
        breaches - n11 - coalesce(hits[1] = 1, false)::integer as n01,
        breaches - n11 - coalesce(hits[-1] = n, false)::integer as n10,
        -- The waits before the first breach and after the last are censored: they count here, but not in the mean.
        [
            ln(wait)
            for wait in list_filter(list_append(waits[1 + (hits[1] = 1)::integer:], n - hits[-1]), lambda days: days > 0)
        ] as log_waits,
        [z * z for z in log_waits] as squared_log_waits,
        list_avg([ln(wait) for wait in waits[2:]]) as mean_log_wait
    from waiting
),

fitted as (
    select
        *,
        kupiec_statistic(n, breaches, alpha) as coverage,
        independence_statistic(n - 1 - n01 - n10 - n11, n01, n10, n11) as clustering,
        case when breaches between 2 and n - 1 then weibull_shape(log_waits, squared_log_waits, mean_log_wait) end as shape,
        list_sum([exp(z) for z in log_waits]) as exposure,
        list_transform([alpha, breaches / hits[-1]], lambda rate: gmm_moments(waits, rate)) as moments
    from counted
),

ratios as (
    select
        *,
        case when shape is not null then greatest(2 * (breaches - 1) * (
            ln(shape * exposure / list_sum([exp(shape * z) for z in log_waits])) + (shape - 1) * mean_log_wait
        ), 0) end as memory,
        case when shape is not null then
            2 * ((breaches - 1) * (ln((breaches - 1) / exposure / alpha) - 1) + alpha * exposure)
        end as pace,
        case when breaches between 2 and n / 2 then
            (sign(shape - 1) * sqrt(memory) - sqrt(breaches - 1) * weibull_drift(breaches / n)) ^ 2
        end as centred_memory,
        case when breaches >= 2 then moments[1][1] end as gmm_coverage,
        case when breaches >= 2 then list_sum(moments[1]) end as gmm_joint,
        case when breaches between 2 and hits[-1] - 1 then list_sum(moments[2]) end as gmm_independence
    from fitted
)

select
    * exclude (
        hits, waits, n11, n01, n10, log_waits, squared_log_waits, mean_log_wait, coverage, clustering, shape,
        exposure, moments, memory, pace, centred_memory, gmm_coverage, gmm_joint, gmm_independence
    ),
    [
        ('kupiec', case when n > 0 then coverage end, 1, null),
        ('binomial', (breaches - n * alpha) / sqrt(nullif(n, 0) * alpha * (1 - alpha)), 1, null),
        (
            'first_failure',
            case when breaches > 0 or n * alpha >= 1 then first_failure_statistic(coalesce(hits[1], n + 1), alpha) end,
            1,
            null
        ),
        ('independence', case when breaches between 1 and n - 1 then clustering end, 1, null),
        ('conditional_coverage', case when n > 0 then coverage + clustering end, 2, null),
        ('weibull_duration', memory, 1, centred_memory),
        ('weibull_joint', memory + pace, 2, centred_memory + pace),
        ('gmm_coverage', gmm_coverage, 1, gmm_coverage),
        ('gmm_independence', gmm_independence, 2, gmm_independence),
        ('gmm_joint', gmm_joint, 3, gmm_joint)
    ]::struct(test varchar, statistic double, df integer, score double)[] as tests
from ratios
