-- The forecasts whose outcome falls on or before the day that the symbol's confidence sets are renewed.
select forecasts.*
from ({forecasts}) as forecasts
join task_symbols using (symbol)
where date <= cutoff
