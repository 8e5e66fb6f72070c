-- One row for each symbol, model to be carried on, origin and level: its one-day forecast, from the cutoff on.
select symbol, model, origin, level, var, es, status
from forecasts
join carried_models using (symbol, model)
-- As a constant, the date spares reading older files.
where origin >= cutoff and origin >= date '{earliest}'
