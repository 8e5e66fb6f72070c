-- One row for each symbol, portfolios first: what the overview says of it.
with last_outcomes as (
    select symbol, date as origin, ret as last_ret, var as last_var from headline_forecasts
),

lights as (
    select symbol, n as light_days, breaches as light_breaches from traffic_lights('headline_forecasts')
)

-- Before the first refresh there are no levels, and so no rows in `latest_risk`.
select * replace (coalesce(status, 'not refreshed') as status)
from shown
left join (select * exclude (model) from latest_risk where level = getvariable('level')) using (symbol)
left join last_outcomes using (symbol, origin)
left join lights using (symbol)
order by source is distinct from 'portfolio', symbol
