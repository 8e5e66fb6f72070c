-- One row for each breach that the backtests of a default model count.
with own_forecasts as (
    from forecasts semi join symbols using (symbol, model)
)

select 'forecasts' as source, symbol, model, span, level, horizon, origin, date, var, es, ret
from scored_forecasts('own_forecasts', null, null)
where breach
