-- Basel's capital multiplier under the rules of 1996 or 2019. It is defined for 250 one-day forecasts at 99%.
create macro basel_multiplier(n, breaches, level, horizon, rules) as case
    when n = 250 and level = 0.99 and horizon = 1 then (case rules
        when 1996 then [3, 3.4, 3.5, 3.65, 3.75, 3.85, 4]
        when 2019 then [1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2]
    end)[least(greatest(breaches - 3, 1), 7)]::double
end
