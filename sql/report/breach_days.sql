-- One row for each breach that opens. A symbol's previous close is adjusted for splits and dividends.
with limits as (
    select symbol, date, list(level order by level) as levels, list(var order by level) as vars
    from forecasts
    semi join shown using (symbol, model)
    semi join opened using (symbol, horizon, origin)
    where horizon = 1
    group by symbol, date
)

select
    opened.*,
    gained(overnight_ret) as overnight,
    gained(session_ret) as in_session,
    close * exp(-opened.ret) as previous_close,
    coalesce(levels, []) as levels,
    coalesce([previous_close * exp(-var) for var in vars], []) as var_prices,
    coalesce(rejected - out_of_hours, 0) as rejected,
    coalesce(out_of_hours, 0) as out_of_hours
from opened
left join daily using (symbol, date)
left join data_quality using (symbol, date)
left join limits using (symbol, date)
order by date desc, horizon
