-- One row for each day and clock: its returns, or the reason why they give no realized risk.
select
    day,
    symbol,
    date,
    clock,
    intraday_returns.steps,
    coalesce(problem, nullif(status, 'ok'), case when intraday_returns.steps < 12 then 'too few returns' end) as reason,
    case when reason is null then returns end as returns
from intraday_returns
join days using (symbol, date)
