-- One row for each symbol, level and horizon of its default model: the latest forecast, and the verdict on its record.
with latest as (
    select symbol, level, horizon, var, es
    from own_forecasts
    qualify origin = max(origin) over (partition by symbol)
),

lights as (
    select symbol, level, horizon, zone from traffic_lights('own_forecasts')
)

select *
from overall_verdicts('own_tests')
left join latest using (symbol, level, horizon)
left join lights using (symbol, level, horizon)
order by horizon, level
