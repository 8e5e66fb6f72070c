-- One row for each symbol, model, probability and origin. The interval model has the two lowest quantiles only.
with scored as (
    select probability, list_position({kept}::double[], probability) as place
    from unnest({probabilities}::double[]) as wanted (probability)
)

select symbol, model, probability, origin, date, quantiles[place] as forecast, observed[place] as observed, status
from quantile_runs
join scored on place <= len(quantiles)
order by symbol, origin, model, probability
