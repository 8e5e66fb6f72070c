-- The quantile loss of one forecast. Lower is better.
create macro pinball_loss(ret, var, level) as (ret + var) * (tail_probability(level) - (ret < -var)::integer)
