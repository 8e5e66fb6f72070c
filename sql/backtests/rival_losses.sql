-- One row for each series of `contenders`, rivals together: its losses on the days that the league scores.
select
    symbol,
    model,
    span,
    level,
    horizon,
    coalesce(list(pinball_loss(ret, var, level) order by date) filter (breach is not null), []) as pinball,
    coalesce(list(fz0_loss(ret, var, es, level) order by date) filter (breach is not null), []) as fz0
from shared_forecasts('contenders', $since, $until)
group by symbol, model, span, level, horizon
order by symbol, span, level, horizon, model
