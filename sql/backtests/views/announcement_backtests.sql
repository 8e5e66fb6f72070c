-- One row for each one-day series of a symbol with announcements, on the sessions that they reach and on all others.
with announced as (
    select symbol, origin, true as is_announced from announcement_sizes
),

counts as (
    select
        symbol,
        model,
        span,
        level,
        coalesce(is_announced, false) as is_announcement,
        tail_probability(level) as alpha,
        count(*) as n,
        count(*) filter (breach) as breaches,
        avg(pinball_loss(ret, var, level)) as pinball
    from typed_forecasts('forecasts', null, null)
    left join announced using (symbol, origin)
    where horizon = 1 and breach is not null and symbol in (select symbol from announced)
    group by symbol, model, span, level, is_announced
),

tested as (
    select *, round(n * alpha, 9) as expected_breaches, kupiec_statistic(n, breaches, alpha) as statistic
    from counts
),

exact as (
    select *, least(kupiec_tail(n, alpha, statistic), 1) as p_exact from tested
)

select *, breaches / n as breach_rate, test_verdict('kupiec', p_exact, breaches, expected_breaches) as verdict
from exact
