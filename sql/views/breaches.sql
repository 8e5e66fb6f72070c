-- One row for each forecast whose loss was strictly above its VaR.
select
    symbol,
    model,
    span,
    level,
    horizon,
    origin,
    date,
    var,
    es,
    forecasts.ret,
    overnight_ret,
    session_ret,
    case when var > 0 then -forecasts.ret / var end as loss_over_var,
    rejected - out_of_hours as rejected_ticks
from forecasts
join daily using (symbol, date)
join data_quality using (symbol, date)
where forecasts.ret < -var
