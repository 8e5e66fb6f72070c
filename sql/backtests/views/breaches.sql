-- One row for each forecast whose loss was strictly above its VaR.
with outcomes as (
    select symbol, date, 1 as horizon, overnight_ret, session_ret, rejected - out_of_hours as rejected_ticks
    from daily
    join data_quality using (symbol, date)
    union all
    select symbol, date, 10 as horizon, overnight_ret, session_ret, rejected_ticks from ten_day_returns
)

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
    ret,
    overnight_ret,
    session_ret,
    case when var > 0 then -ret / var end as loss_over_var,
    rejected_ticks
from typed_forecasts('forecasts', null, null)
join outcomes using (symbol, date, horizon)
where breach
