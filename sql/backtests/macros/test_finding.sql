-- What a rejection by this test means, in words.
create macro test_finding(test, breaches, expected_breaches) as case
    when test in ('kupiec', 'binomial', 'gmm_coverage') then
        case when breaches > expected_breaches then 'too many breaches' else 'too few breaches' end
    when test in ('independence', 'weibull_duration', 'gmm_independence') then 'breaches not independent'
    when test = 'first_failure' then 'first breach too early or too late'
    when test like 'dynamic_quantile%' then 'breaches can be foreseen'
    when test in ('acerbi_szekely_z1', 'mcneil_frey') then 'ES too low'
    when test = 'acerbi_szekely_z2' then 'tail losses too large'
    when test = 'nolde_ziegel' then 'VaR or ES miscalibrated'
    else 'number or timing of breaches wrong'
end
