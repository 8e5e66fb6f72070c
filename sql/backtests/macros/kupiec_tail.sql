-- The exact chance that a correct model's Kupiec statistic reaches `threshold`.
create macro kupiec_tail(n, alpha, threshold) as coalesce(list_sum([
    binom_pmf(hits, n, alpha)
    for hits in likely_counts(n, alpha) if kupiec_statistic(n, hits, alpha) >= threshold - 1e-8
]), 0)
