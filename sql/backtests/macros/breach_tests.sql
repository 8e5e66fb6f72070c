-- One row for each series and test that needs only the order of the breaches. The relation has `position`, `breach`
-- and `level`; all its other columns name the series. A NULL breach is left out.
create macro breach_tests(relation) as table
with sequences as (
    select * exclude (position, breach), list(breach order by position) filter (breach is not null) as flags
    from query_table(relation)
    group by all
),

breach_places as (
    select
        * exclude (flags),
        coalesce(len(flags), 0) as n,
        coalesce(list_where(range(1, len(flags) + 1), flags), []) as hits
    from sequences
),

breach_scores as (
    from breach_statistics('breach_places')
)

select *, test_verdict(test, p_exact, breaches, expected_breaches) as verdict
from breach_p_values('breach_scores')
