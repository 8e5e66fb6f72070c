-- One row for each run of sessions without a price, between two that have one.
with steps as (
    select symbol, date, move, lag(date) over (partition by symbol order by date) as previous_date
    from daily
),

-- The count of sessions so far tells whether any lie between two dates.
numbered_sessions as (
    select
        calendar,
        date,
        row_number() over by_date as number,
        lag(date) over by_date as previous_session,
        lead(date) over by_date as next_session
    from sessions
    window by_date as (partition by calendar order by date)
)

select
    steps.symbol,
    earlier.next_session as first_date,
    later.previous_session as last_date,
    later.number - earlier.number - 1 as sessions,
    move as ret
from steps
join symbols on symbols.symbol = steps.symbol
join numbered_sessions as earlier on earlier.calendar = symbols.calendar and earlier.date = steps.previous_date
join numbered_sessions as later on later.calendar = symbols.calendar and later.date = steps.date
where later.number > earlier.number + 1
