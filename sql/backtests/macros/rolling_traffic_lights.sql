-- One row for each series and scored day: Basel's traffic light on the `days` scored days up to that one.
create macro rolling_traffic_lights(relation, days := 250) as table
with rolled as (
    select
        symbol,
        model,
        span,
        level,
        horizon,
        date,
        count(*) over recent as n,
        (sum(breach::integer) over recent)::bigint as breaches
    from scored_forecasts(relation, null, null)
    where breach is not null
    window recent as (partition by symbol, model, span, level, horizon order by date rows days - 1 preceding)
),

-- Most days repeat a count, and its zone is worked out once.
zones as (
    select * exclude (date), basel_zone(n, breaches, level) as zone, list(date) as dates
    from rolled
    group by symbol, model, span, level, horizon, n, breaches
)

select
    symbol,
    model,
    span,
    level,
    horizon,
    unnest(dates) as date,
    n,
    breaches,
    zone,
    basel_multiplier(n, breaches, level, horizon, 1996) as multiplier,
    basel_multiplier(n, breaches, level, horizon, 2019) as frtb_multiplier
from zones
