-- The exact chance that a correct model's Kupiec statistic reaches `threshold`. Most often few counts stay below it.
create macro kupiec_tail(n, alpha, threshold) as case
    when threshold < 4 then 1 - coalesce(list_sum([
        binom_pmf(hits, n, alpha)
        for hits in central_counts(n, alpha) if kupiec_statistic(n, hits, alpha) < threshold - 1e-8
    ]), 0)
    else coalesce(list_sum([
        binom_pmf(hits, n, alpha)
        for hits in likely_counts(n, alpha) if kupiec_statistic(n, hits, alpha) >= threshold - 1e-8
    ]), 0)
end
