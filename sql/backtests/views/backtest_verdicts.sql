with counted as (
    select symbol, model, span, level, horizon, days_left_out from series_results where source = 'forecasts'
),

tested as (
    from backtests join counted using (symbol, model, span, level, horizon)
)

from overall_verdicts('tested') join counted using (symbol, model, span, level, horizon)
