-- One row for each symbol: the days drawn, as lists.
with lights as (
    select symbol, date, zone from rolling_traffic_lights('headline_forecasts')
)

select
    symbol,
    list(date order by origin) as dates,
    list(ret order by origin) as ret,
    list(var order by origin) as var,
    list(es order by origin) as es,
    list(zone order by origin) as zones
from headline_forecasts
left join lights using (symbol, date)
where is_drawn and date is not null
group by symbol
having count(var) > 1
