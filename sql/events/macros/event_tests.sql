-- The likelihood-ratio, Weibull and GMM tests of VaR and TaR, for a relation with `level`, `position`, `var_breach`
-- and `tar_breach`. All its other columns name the sample.
create macro event_tests(relation) as table
with both_measures as (
    select
        * exclude (var_breach, tar_breach),
        unnest(['var', 'tar']) as measure,
        unnest([var_breach, tar_breach]) as breach
    from query_table(relation)
)

from breach_tests('both_measures')
where test not in ('binomial', 'first_failure')
