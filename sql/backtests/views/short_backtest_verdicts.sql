with counted as (
    select symbol, model, span, level, horizon, days_left_out from series_results where source = 'short_forecasts'
),

tested as (
    from short_backtests join counted using (symbol, model, span, level, horizon)
)

from overall_verdicts('tested') join counted using (symbol, model, span, level, horizon)
