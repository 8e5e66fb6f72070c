-- Declares each backtest: its title, its topic, what a rejection means, and whether it takes the number of breaches as
-- given.
create macro about_test(test) as list_filter(
    [
        ('kupiec', 'Number of breaches (Kupiec)', 'count', 'number of breaches wrong', false),
        ('binomial', 'Number of breaches (binomial)', 'count', 'number of breaches wrong', false),
        ('gmm_coverage', 'Number of breaches (GMM)', 'count', 'number of breaches wrong', false),
        ('first_failure', 'Time to the first breach', 'timing', 'first breach too early or too late', false),
        ('independence', 'Independence (Christoffersen)', 'timing', 'breaches not independent', true),
        ('weibull_duration', 'Independence (Weibull)', 'timing', 'breaches not independent', true),
        ('gmm_independence', 'Independence (GMM)', 'timing', 'breaches not independent', true),
        ('conditional_coverage', 'Number and timing (Christoffersen)', 'joint', 'number or timing of breaches wrong', false),
        ('weibull_joint', 'Number and timing (Weibull)', 'joint', 'number or timing of breaches wrong', false),
        ('gmm_joint', 'Number and timing (GMM)', 'joint', 'number or timing of breaches wrong', false),
        ('dynamic_quantile', 'Predictability (Engle-Manganelli)', 'predictability', 'breaches can be foreseen', false),
        ('dynamic_quantile_gas', 'Predictability (with last return)', 'predictability', 'breaches can be foreseen', false),
        ('acerbi_szekely_z1', 'Size of ES (Acerbi-Szekely Z1)', 'shortfall', 'ES too low', true),
        ('mcneil_frey', 'Size of ES (McNeil-Frey)', 'shortfall', 'ES too low', true),
        ('acerbi_szekely_z2', 'Tail losses (Acerbi-Szekely Z2)', 'shortfall', 'tail losses too large', false),
        ('nolde_ziegel', 'VaR and ES together (Nolde-Ziegel)', 'shortfall', 'VaR or ES miscalibrated', false)
    ]::struct(name varchar, title varchar, topic varchar, finding varchar, is_conditional boolean)[],
    lambda declared: declared.name = test
)[1]
