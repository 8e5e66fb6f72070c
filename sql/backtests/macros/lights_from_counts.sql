-- Adds Basel's zone and multipliers to a relation with level, horizon, n and breaches.
create macro lights_from_counts(relation) as table
select
    *,
    case when n > 0 then binom_cdf(breaches, n, tail_probability(level)) end as cdf,
    basel_zone(n, breaches, level) as zone,
    basel_multiplier(n, breaches, level, horizon, 1996) as multiplier,
    basel_multiplier(n, breaches, level, horizon, 2019) as frtb_multiplier
from query_table(relation)
