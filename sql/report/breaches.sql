-- One row for each breach whose day is shown. The previous close is adjusted for splits and dividends.
select
    opened_breaches.*,
    overnight_ret,
    session_ret,
    close * exp(-opened_breaches.ret) as previous_close,
    close * exp(-opened_breaches.ret - var) as var_price,
    coalesce(rejected - out_of_hours, 0) as rejected,
    coalesce(out_of_hours, 0) as out_of_hours
from opened_breaches
join daily using (symbol, date)
left join data_quality using (symbol, date)
order by date desc
