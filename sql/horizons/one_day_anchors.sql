-- One row for each symbol, origin and level: the default model's one-day forecast, from the cutoff on.
select forecasts.symbol, model, origin, level, var, es, status
from forecasts
join task_symbols on task_symbols.symbol = forecasts.symbol and model = default_model and origin >= cutoff
-- As a constant, the date spares reading older files.
where origin >= date '{earliest}'
