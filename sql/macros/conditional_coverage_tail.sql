-- The exact chance that a correct model's joint statistic reaches `threshold`, to within 1e-12.
create macro conditional_coverage_tail(n, alpha, threshold) as
    kupiec_tail(n, alpha, threshold) + coalesce(list_sum([
        outcome.chance * independence_tail(n, outcome.hits, outcome.shortfall, outcome.most_repeats)
        for outcome in [
            {
                hits: hits,
                chance: binom_pmf(hits, n, alpha),
                shortfall: threshold - kupiec_statistic(n, hits, alpha),
                most_repeats: least(hits, (hits * hits / n + 8 * hits / sqrt(n) + 12)::bigint)
            }
            for hits in range(n + 1)
        ]
        if outcome.shortfall > 1e-8 and outcome.chance > 1e-15
    ]), 0)
