-- The tests of `backtest`, for rows of `intraday_forecasts` that do not overlap, with a number `sample` that parts them.
create macro intraday_tests(relation) as table
with as_days as (
    select
        symbol,
        ahead as model,
        sample::varchar as span,
        level,
        -- `backtest` takes one row to a date, and needs only their order.
        date '1900-01-01' + (row_number() over (partition by symbol, ahead, sample, level order by ts))::integer as date,
        ret,
        var,
        es
    from query_table(relation)
)

select symbol, model as ahead, span::integer as sample, * exclude (symbol, model, span, horizon, first_date, last_date)
from backtest('as_days')
