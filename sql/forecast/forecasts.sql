-- One row for each series and origin. `ret` is what followed, if the next session has a usable return.
with made as (
    select symbol, model, span, dates[forecast.day + 1] as origin, forecast.*
    from (select *, unnest(run.forecasts) as forecast from model_runs)
)

select
    made.symbol,
    model,
    span,
    level,
    1 as horizon,
    origin,
    at_origin.next_session as date,
    var,
    es,
    case
        when span = 'close_to_close' then outcome.ret
        when outcome.status != 'suspect' then outcome.session_ret
    end as ret,
    made.status
from made
join daily as at_origin on at_origin.symbol = made.symbol and at_origin.date = origin
left join daily as outcome on outcome.symbol = made.symbol and outcome.date = at_origin.next_session
order by made.symbol, origin, model, level
