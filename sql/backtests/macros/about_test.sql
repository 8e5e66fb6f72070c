-- Declares each backtest: its topic, what a rejection means, and whether it takes the number of breaches as given.
create macro about_test(test) as list_filter(
    [
        (['kupiec', 'binomial', 'gmm_coverage'], 'count', 'number of breaches wrong', false),
        (['independence', 'weibull_duration', 'gmm_independence'], 'timing', 'breaches not independent', true),
        (['first_failure'], 'timing', 'first breach too early or too late', false),
        (['conditional_coverage', 'weibull_joint', 'gmm_joint'], 'joint', 'number or timing of breaches wrong', false),
        (['dynamic_quantile', 'dynamic_quantile_gas'], 'predictability', 'breaches can be foreseen', false),
        (['acerbi_szekely_z1', 'mcneil_frey'], 'shortfall', 'ES too low', true),
        (['acerbi_szekely_z2'], 'shortfall', 'tail losses too large', false),
        (['nolde_ziegel'], 'shortfall', 'VaR or ES miscalibrated', false)
    ]::struct(tests varchar[], topic varchar, finding varchar, is_conditional boolean)[],
    lambda family: list_contains(family.tests, test)
)[1]
