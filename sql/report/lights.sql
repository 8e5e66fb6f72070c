-- One row for each symbol with a full section and level: the traffic light of each day drawn.
with records as (
    from forecasts
    semi join (from shown where not is_brief) using (symbol, model)
    where horizon = 1
)

select symbol, level, list(date - date '1970-01-01') as days, list(zone) as zones
from rolling_traffic_lights('records')
join first_drawn using (symbol)
where date > first_origin
group by symbol, level
