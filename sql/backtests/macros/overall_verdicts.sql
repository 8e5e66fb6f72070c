-- One row for each series in rows such as `backtest` gives: one verdict on all its tests, by Bonferroni's bound.
-- The summary names any `days_left_out` that the rows have.
create macro overall_verdicts(relation) as table
with tested as (
    from query_table(relation) union all by name select null::bigint as days_left_out where false
),

gathered as (
    select
        symbol,
        model,
        span,
        level,
        horizon,
        min(first_date) as first_date,
        max(last_date) as last_date,
        max(n) as n,
        max(breaches) as breaches,
        max(expected_breaches) as expected_breaches,
        count(*) filter (verdict != 'untestable') as tests_run,
        count(*) filter (verdict = 'reject') as tests_failed,
        min({p: p_exact, test: test}) filter (verdict != 'untestable') as worst,
        min(p_exact) filter (test = 'kupiec') as count_p,
        max(days_left_out) as left_out
    from tested
    group by symbol, model, span, level, horizon
),

judged as (
    select
        *,
        case when tests_run > 0 then least(worst.p * tests_run, 1) end as p_adjusted,
        case
            when p_adjusted < 0.05 then 'reject'
            when tests_run = 0 or expected_breaches < 1 then 'untestable'
            else 'pass'
        end as verdict,
        -- A wrong number of breaches upsets most other tests too, so it explains their rejections.
        concat_ws(
            ', and ',
            case when count_p < 0.05 then test_finding('kupiec', breaches, expected_breaches) end,
            case
                when count_p >= 0.05 or (about_test(worst.test)).is_conditional
                then test_finding(worst.test, breaches, expected_breaches)
            end
        ) as finding,
        format('{:,} of {:,} breached, {:.1f} expected', breaches, n, expected_breaches) || case
            when left_out > 0 then format(
                '; {:,} {}{} left out',
                left_out, case when horizon = 1 then 'day' else 'forecast' end, repeat('s', (left_out > 1)::integer)
            )
            else ''
        end as record
    from gathered
)

select
    * exclude (worst, count_p, left_out, finding, record),
    case
        when verdict = 'untestable' then format('Too short to test: {}.', record)
        when verdict = 'reject' then format('Fails: {} ({}).', finding, record)
        when tests_failed = 0 then format('Passes all {} tests ({}).', tests_run, record)
        else format('Passes as a whole ({}): {} of {} tests reject, which can be chance.', record, tests_failed, tests_run)
    end as summary
from judged
