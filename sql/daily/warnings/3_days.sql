-- One row for each symbol and doubt about its days.
with quality as (
    select
        symbol,
        sum(loaded) as loaded,
        sum(kept + merged) as accepted,
        sum(out_of_hours) as out_of_hours,
        sum(no_session) as no_session,
        sum(rejected - out_of_hours - no_session - venue - duplicate - replaced - coarser_bar) as faulty,
        sum(volume) as volume,
        sum(out_of_hours_volume) as out_of_hours_volume,
        avg((greatest(late_start_minutes, early_stop_minutes) >= 45)::integer)
            filter (late_start_minutes is not null) as share_cut_short,
        avg((early_stop_minutes >= 55)::integer) as share_stopping_early,
        count(*) as days,
        max(kept) as most_kept
    from data_quality
    group by symbol
),

-- A stray print on a closed day is not trading: that takes a third of a usual session's rows.
-- Some feeds quote currencies on the two days when that market is shut.
closed_days as (
    select symbol, count(*) as days, max(date) as last_day
    from data_quality
    join (
        select symbol, median(nullif(kept + merged, 0)) as usual
        from data_quality
        semi join (from quality where no_session > 0) using (symbol)
        group by symbol
    ) using (symbol)
    join symbols using (symbol)
    where no_session > 0 and no_session >= usual / 3
        and not (calendar = 'fx' and strftime(date, '%m-%d') in ('12-25', '01-01'))
    group by symbol
),

last_days as (
    select
        symbol,
        max(daily.date, 250) as recent,
        recent[1] as date,
        arg_max(status, daily.date) as status
    from daily
    group by symbol
),

-- The last day is left to `incomplete`. The allowance is for markets that always stop early.
truncated_days as (
    select symbol, max(data_quality.date) as truncated_day
    from data_quality
    join last_days using (symbol)
    join (select symbol, median(early_stop_minutes) as usual_stop from data_quality group by symbol) using (symbol)
    where early_stop_minutes > usual_stop + 60 and list_contains(recent[2:6], data_quality.date)
    group by symbol
),

-- A gap that has a warning of its own is not counted again.
recent_gaps as (
    select symbol, count(*) as recent_gaps
    from (
        select symbol, date, recent[list_position(recent, date) + 1] as resumed_from
        from (select symbol, date from daily where status = 'after a gap' and note is distinct from 'long gap')
        join (select symbol, recent from last_days) using (symbol)
        where list_contains(recent[1:20], date)
    ) as gap
    where not exists (
        from unusable_days as cause
        where cause.symbol = gap.symbol and cause.date between resumed_from and gap.date and not is_reviewed
    )
    group by symbol
),

-- Too small for a suspect day, and only the next open reveals it.
reversals as (
    select moved.symbol, max(moved.date) as undone_day
    from (select symbol, date, session_ret from daily where abs(session_ret) > 0.2) as moved
    join last_days using (symbol)
    join (select symbol, date, overnight_ret from daily where abs(overnight_ret) > 0.16) as later
        on later.symbol = moved.symbol and later.date = recent[list_position(recent, moved.date) - 1]
    where abs(overnight_ret / session_ret + 1) < 0.2
    group by moved.symbol
),

next_sessions as (
    select symbols.symbol, arg_min(assumed, sessions.date) as assumed
    from symbols
    join last_days using (symbol)
    join sessions on sessions.calendar = symbols.calendar and sessions.date > last_days.date
    group by symbols.symbol
),

listed as (
    select
        symbol,
        unnest([
            case when last_days.status = 'incomplete' then {
                topic: 'incomplete',
                warning: format('{} is incomplete: its data stops well before the close', last_days.date)
            } end,
            case when truncated_day is not null then {
                topic: 'truncated',
                warning: format('the data of {} stops well before the close, and its last price is used', truncated_day)
            } end,
            case when recent_gaps > 0 and source != 'portfolio' then {
                topic: 'gaps',
                warning: format('{} gap(s) in the last 20 days of data: see `gaps`, and check the calendar', recent_gaps)
            } end,
            case when undone_day is not null then {
                topic: 'reversal',
                warning: format('a move of over 20% on {} was undone overnight: review it if it was a wrong price', undone_day)
            } end,
            case when assumed then {
                topic: 'calendar_end',
                warning: format('the holidays of {} are not known for these dates: weekdays are assumed to trade', calendar)
            } end,
            case when closed_days.days > 0 then {
                topic: 'closed_days',
                warning: format(
                    'trading on {} day(s) that {} lacks, the last on {}: check the calendar, or add extra_sessions',
                    closed_days.days, calendar, closed_days.last_day
                )
            } end,
            case
                when most_kept >= 30 and share_cut_short >= 0.15
                        and out_of_hours + no_session >= case when quality.days < 10 then 0.05 else 0.005 end * loaded
                    or most_kept >= 30 and quality.days >= 5 and share_stopping_early >= 0.9
                    or out_of_hours_volume > 0.8 * quality.volume
                then {
                    topic: 'hours',
                    warning: format('the activity does not fit the hours of {}: check the zone and the calendar', calendar)
                }
            end,
            case when faulty > 0.2 * (faulty + accepted) then {
                topic: 'rejected',
                warning: format('cleaning rejected {:.0f}% of the ticks in hours', 100 * faulty / (faulty + accepted))
            } end
        ]) as entry
    from symbols
    left join quality using (symbol)
    left join closed_days using (symbol)
    left join last_days using (symbol)
    left join truncated_days using (symbol)
    left join recent_gaps using (symbol)
    left join reversals using (symbol)
    left join next_sessions using (symbol)
)

select symbol, entry.topic as topic, entry.warning as warning from listed where entry is not null
