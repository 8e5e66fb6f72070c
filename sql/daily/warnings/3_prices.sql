-- One row for each symbol and question about its prices or actions.
with last_days as (
    select symbol, max(date) as last_date from daily group by symbol
),

questions as (
    select
        symbol,
        source,
        date,
        doubt,
        note,
        gap_sessions,
        format('{:+.0f}% on {}', 100 * (exp(move) - 1), date) as move_text,
        case when move < 0 then '' else '1:' end || case when abs(move) > ln(300) then '1000' else '100' end as unit_ratio,
        date > last_date - 365 as is_recent
    from daily
    join last_days using (symbol)
    where doubt is not null or note is not null
),

days as (
    select
        symbol,
        any_value(source) = 'portfolio' as is_portfolio,
        count(*) filter (doubt not in ('change of unit', 'after a wrong price level')) as suspect_days,
        arg_max({date: date, doubt: doubt}, date) filter (doubt not in ('change of unit', 'after a wrong price level'))
            as suspect,
        arg_max({date: date, ratio: unit_ratio}, date) filter (doubt = 'change of unit') as unit,
        count(*) filter (note like '% held back') as held_back_days,
        arg_max({date: date, kind: split_part(note, ' ', 1)}, date) filter (note like '% held back') as held_back,
        arg_max({date: date, missing: gap_sessions - 1}, date) filter (note = 'long gap' and source != 'portfolio')
            as long_gap,
        count(*) filter (note like 'counted%' and is_recent) as counted_days,
        arg_max(move_text, date) filter (note like 'counted%' and is_recent) as counted
    from questions
    group by symbol
),

unusable as (
    select
        symbol,
        count(price) as non_positive_days,
        arg_max({date: date, price: price}, date) filter (price is not null) as non_positive,
        count(*) filter (price is null and (date > last_date - 30) is not false) as rejected_days,
        max(date) filter (price is null) as rejected_day
    from unusable_days
    left join last_days using (symbol)
    where not is_reviewed
    group by symbol
),

listed as (
    select
        symbol,
        unnest([
            case when suspect_days > 0 and is_portfolio then {
                topic: 'suspect',
                warning: format('{} day(s) left out for a suspect position, the last on {}', suspect_days, suspect.date)
            } when suspect_days > 0 then {
                topic: 'suspect',
                warning: format(
                    '{} suspect day(s) left out until reviewed, the last on {} ({}?)',
                    suspect_days, suspect.date, suspect.doubt
                )
            } end,
            case when unit is not null then {
                topic: 'unit',
                warning: format(
                    'did the unit change on {}, as between pence and pounds? If so, review the day with --unit {}',
                    unit.date, unit.ratio
                )
            } end,
            case when held_back_days > 0 then {
                topic: 'actions',
                warning: format(
                    '{} action(s) held back because the prices contradict them, the last a {} on {}: '
                    || 'check its unit, ratio and date, or whether the prices are already adjusted',
                    held_back_days, held_back.kind, held_back.date
                )
            } end,
            case when long_gap is not null then {
                topic: 'long_gap',
                warning: format(
                    'prices resume on {} after {} missing sessions: review the day with --real, '
                    || 'or with --new-history if the symbol has passed to another company',
                    long_gap.date, long_gap.missing
                )
            } end,
            case when counted_days > 0 then {
                topic: 'large_move',
                warning: format(
                    '{} large move(s) in the last year counted as real, the last {}: '
                    || 'review any that was a split or a rebasing',
                    counted_days, counted
                )
            } end,
            case when non_positive_days > 0 then {
                topic: 'non_positive',
                warning: format(
                    '{} day(s) with a price that is not above zero, the last {:g} on {}: review such days as bad, '
                    || 'or set returns = "differences"',
                    non_positive_days, non_positive.price, non_positive.date
                )
            } end,
            case when rejected_days > 0 then {
                topic: 'rejected_session',
                warning: format(
                    'cleaning rejected {} whole recent session(s), the last on {}: see `data_quality`',
                    rejected_days, rejected_day
                )
            } end
        ]) as entry
    from days
    full join unusable using (symbol)
)

select symbol, entry.topic as topic, entry.warning as warning from listed where entry is not null
