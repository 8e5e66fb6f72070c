-- One row for each symbol and session that ends ten usable returns in a row. A day after a gap has no return,
-- so ten rows with one are ten consecutive sessions.
with sums as (
    select
        symbol,
        date,
        count(ret) over ten_days as usable_days,
        sum(ret) over ten_days as ret,
        case when count(overnight_ret) over ten_days = 10 then sum(overnight_ret) over ten_days end as overnight_ret,
        case when count(session_ret) over ten_days = 10 then sum(session_ret) over ten_days end as session_ret,
        sum(rejected - out_of_hours) over ten_days as rejected_ticks
    from daily
    join data_quality using (symbol, date)
    window ten_days as (partition by symbol order by date rows between 9 preceding and current row)
)

select * exclude (usable_days) from sums where usable_days = 10
