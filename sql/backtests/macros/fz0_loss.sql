-- The joint loss of one forecast's VaR and ES (Fissler and Ziegel, homogeneous of degree 0). Lower is better.
create macro fz0_loss(ret, var, es, level) as case
    when es > 0 and isfinite(es) and ret + var is not null
        then greatest(-ret - var, 0) / (tail_probability(level) * es) + var / es + ln(es) - 1
end
