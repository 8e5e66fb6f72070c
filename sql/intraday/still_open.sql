-- One row for each symbol whose session was incomplete and still is, while no earlier day has changed.
with stored as (
    select rows.* from ({stored_daily}) as rows join continued using (symbol) where date >= since
),

fresh as (
    select rows.* from ({daily}) as rows join continued using (symbol) where date >= since
),

changed as (
    (from stored except from fresh) union all (from fresh except from stored)
)

select symbol
from continued
semi join (select symbol, date as session from stored where status = 'incomplete') using (symbol, session)
semi join (select symbol, date as session from fresh where status = 'incomplete') using (symbol, session)
-- The horizons go by the last day with a tick, and the backtests' checkpoint by the last tick's day in UTC.
semi join (select symbol, max(date) as session from ({data_quality}) group by symbol) using (symbol, session)
semi join (
    select symbol, (epoch_us(priced_at) - 300000000) // 86400000000 as utc_day from ({intraday_last_marks})
) using (symbol, utc_day)
anti join (from changed where status != 'incomplete') using (symbol)
