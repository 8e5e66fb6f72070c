-- One row for each symbol, kind of event and level: the newest forecast, and how often earlier ones were breached.
with rates as (
    select
        symbol,
        event,
        level,
        count(*) as n,
        avg(var_breach::integer) as var_rate,
        avg(tar_breach::integer) as tar_rate
    from event_outcomes
    where list_contains($symbols, symbol)
    group by symbol, event, level
)

select latest.* exclude (ts), coalesce(n, 0) as n, var_rate, tar_rate
from latest_event_risk as latest
left join rates using (symbol, event, level)
where list_contains($symbols, symbol)
order by symbol, event != 'trade', event, level
