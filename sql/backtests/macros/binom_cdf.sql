-- The chance of at most k successes in n trials.
create macro binom_cdf(k, n, p) as
    least(coalesce(list_sum([binom_pmf(successes, n, p) for successes in range(least(k, n) + 1)]), 0), 1)
