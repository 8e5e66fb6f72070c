-- One row for each symbol and session that ends ten sessions whose moves are all known, across any gap within them.
with numbered as (
    select calendar, date, row_number() over (partition by calendar order by date) as session from sessions
),

sums as (
    select
        symbol,
        date,
        sum(case when ret is not null then 1 when gap_ret is not null then gap_sessions end) over ten_days as known,
        sum(coalesce(ret, gap_ret)) over ten_days as ret,
        case when count(overnight_ret) over ten_days = 10 then sum(overnight_ret) over ten_days end as overnight_ret,
        case when count(session_ret) over ten_days = 10 then sum(session_ret) over ten_days end as session_ret,
        sum(rejected - out_of_hours) over ten_days as rejected_ticks,
        min(session - coalesce(gap_sessions, 1)) filter (coalesce(ret, gap_ret) is not null) over ten_days as start,
        session
    from daily
    join data_quality using (symbol, date)
    join (select symbol, calendar from symbols) using (symbol)
    join numbered using (calendar, date)
    window ten_days as (partition by symbol order by session range between 9 preceding and current row)
)

select * exclude (known, start, session) from sums where known = 10 and start = session - 10
