-- The exact chance that a correct model's joint statistic reaches `threshold`, to within 1e-12.
create macro conditional_coverage_tail(n, alpha, threshold) as
    kupiec_tail(n, alpha, threshold) + coalesce(list_sum([
        binom_pmf(hits, n, alpha) * independence_tail(
            n,
            hits,
            threshold - kupiec_statistic(n, hits, alpha),
            least(hits, (hits * hits / n + 8 * hits / sqrt(n) + 12)::bigint)
        )
        -- Not `for ... if`: DuckDB 1.4 would work out the entries that it then drops.
        for hits in list_filter(
            range(n + 1),
            lambda k: kupiec_statistic(n, k, alpha) < threshold - 1e-8 and binom_pmf(k, n, alpha) > 1e-15
        )
    ]), 0)
