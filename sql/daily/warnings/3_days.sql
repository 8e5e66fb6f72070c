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
        max(kept) as most_kept,
        count(suspicion) as suspect_days,
        max(date) filter (suspicion is not null) as last_suspect_day,
        arg_max(suspicion, date) as last_suspicion
    from data_quality
    group by symbol
),

-- A stray print on a closed day is not trading: that takes a third of a usual session's rows.
closed_days as (
    select symbol, count(*) as days, max(date) as last_day
    from (select *, median(nullif(kept + merged, 0)) over (partition by symbol) as usual from data_quality)
    where no_session >= usual / 3
    group by symbol
),

last_days as (
    select symbol, min(date) as first_date, max(date) as date, arg_max(status, date) as status
    from daily
    group by symbol
),

-- The last day is left to `incomplete`. The allowance is for markets that always stop early.
truncated_days as (
    select symbol, max(date) as truncated_day
    from (
        select *, row_number() over (partition by symbol order by date desc) as age,
            median(early_stop_minutes) over (partition by symbol) as usual_stop
        from data_quality
        where early_stop_minutes is not null
    )
    where age between 2 and 6 and early_stop_minutes > usual_stop + 60
    group by symbol
),

recent_days as (
    select
        symbol,
        count(*) filter (status = 'after a gap' and age <= 20) as recent_gaps,
        max(date) filter (undone) as undone_day
    from (
        select
            symbol,
            date,
            status,
            row_number() over newest_first as age,
            -- Too small for a suspect day, and only the next open reveals it.
            abs(session_ret) > 0.2 and abs(lag(overnight_ret) over newest_first / session_ret + 1) < 0.2 as undone
        from daily
        window newest_first as (partition by symbol order by date desc)
    )
    where age <= 250
    group by symbol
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
            case when suspect_days > 0 and source = 'portfolio' then {
                topic: 'suspect',
                warning: format('{} day(s) left out for a suspect position, the last on {}', suspect_days, last_suspect_day)
            } when suspect_days > 0 then {
                topic: 'suspect',
                warning: format(
                    '{} suspect day(s) left out until reviewed, the last on {} ({}?)',
                    suspect_days, last_suspect_day, last_suspicion
                )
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
    left join recent_days using (symbol)
    left join next_sessions using (symbol)
)

select symbol, entry.topic as topic, entry.warning as warning from listed where entry is not null
