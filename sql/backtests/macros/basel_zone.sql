-- Basel's traffic light for this many breaches in n days. No breach at all is green, however few the days.
create macro basel_zone(n, breaches, level) as case
    when n = 0 then null
    when breaches = 0 or binom_cdf(breaches, n, tail_probability(level)) < 0.95 then 'green'
    when binom_cdf(breaches, n, tail_probability(level)) < 0.9999 then 'yellow'
    else 'red'
end
