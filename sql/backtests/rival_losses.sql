-- One row for each series of these forecasts, rivals together: its days and their losses, in no order.
select
    symbol,
    model,
    span,
    level,
    horizon,
    list({{
        origin: coalesce(origin, date - 1) - date '1970-01-01',
        date: date - date '1970-01-01',
        pinball: case when isfinite(ret + var) then pinball_loss(ret, var, level) end,
        fz0: fz0_loss(ret, var, es, level)
    }}) as days
from ({forecasts}
)
group by symbol, model, span, level, horizon
order by symbol, span, level, horizon, model
