-- The exact chance that a correct model's joint statistic reaches `threshold`, to within 1e-12.
create macro conditional_coverage_tail(n, alpha, threshold) as list_sum([
    outcome.chance * case
        when outcome.rest <= 1e-8 then 1
        when outcome.chance < 1e-15 then 0
        else independence_tail(n, outcome.hits, outcome.rest, outcome.hits)
    end
    for outcome in [
        {hits: k, chance: binom_pmf(k, n, alpha), rest: threshold - kupiec_statistic(n, k, alpha)}
        for k in likely_counts(n, alpha)
    ]
])
