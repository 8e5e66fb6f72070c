-- The one-day rows of each symbol's default model.
select *
from {schema}.{relation}
where horizon = 1 and (symbol, model) in (select symbol, model from {schema}.latest_risk)
