-- The default model's one-day forecasts for these symbols.
create temp table default_forecasts as
from forecasts
semi join symbols using (symbol, model)
where horizon = 1 and list_contains($symbols, symbol)
