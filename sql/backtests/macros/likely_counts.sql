-- The breach counts that a correct model can have in n days, leaving out a total probability under 1e-14.
create macro likely_counts(n, alpha) as
    range(greatest(n * alpha - 8 * sqrt(n * alpha), 0)::bigint, least(n * alpha + 8 * sqrt(n * alpha) + 16, n)::bigint + 1)
