-- One row for each symbol with forecasts of one-minute quantiles: the lowest of them against the outcome, as lists.
with lowest as (
    from quantile_forecasts
    semi join shown using (symbol)
    where model = 'dqf' and probability = (select min(probability) from quantile_forecasts) and date is not null
    qualify row_number() over (partition by symbol order by origin desc) <= getvariable('days') + 1
)

select
    symbol,
    probability,
    list(date order by origin) as dates,
    list(forecast order by origin) as forecast,
    list(observed order by origin) as observed
from lowest
group by symbol, probability
having count(forecast) > 1
