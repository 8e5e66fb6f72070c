-- The chance of exactly k successes in n trials.
create macro binom_pmf(k, n, p) as exp(log_choose(n, k) + k * ln(p::double) + (n - k) * ln(1 - p::double))
