-- One row for each series, rivals together: its losses on their shared days up to the symbol's checkpoint.
select symbol, model, span, level, horizon, checkpoint_date as date, pinball, fz0
from settled_days
join checkpoints using (symbol)
where source = 'forecasts'
order by symbol, span, level, horizon, model
