-- The upper tail of a chi-squared distribution with whole degrees of freedom: a finite sum, plus the tail of one
-- degree where df is odd. That comes from a series near zero, and from Craig's integral beyond.
create macro chi2_sf(x, df) as case
    when x <= 0 then 1::double
    when x > 0 then
        coalesce(list_sum([
            exp(power / 2 * ln(x / 2) - x / 2 - lgamma(power / 2 + 1)) for power in range(df % 2, df, 2)
        ]), 0)
        + case
            when df % 2 = 0 then 0
            when x < 1 then 1 - list_sum([
                exp(power / 2 * ln(x / 2) - x / 2 - lgamma(power / 2 + 1)) for power in range(1, 40, 2)
            ])
            else list_avg([exp(x * rate) for rate in [-0.5 / sin(node * pi() / 400) ^ 2 for node in range(1, 200, 2)]])
        end
end
