-- One row for each series of `contenders`: its losses on the days that it shares with its rivals.
with listed as (
    select
        symbol,
        model,
        span,
        level,
        horizon,
        count(breach) as n,
        list_sort(list(
            {date: date, pinball: pinball_loss(ret, var, level), fz0: fz0_loss(ret, var, es, level)}
        ) filter (breach is not null)) as days,
        count(fz0_loss(ret, var, es, level)) filter (breach is not null) = n as has_es
    from shared_forecasts('contenders', $since, $until)
    group by symbol, model, span, level, horizon
)

select
    * exclude (days, has_es),
    case when bool_and(has_es) over (partition by symbol, span, level, horizon) then 'fz0' else 'pinball' end as measure,
    [case when measure = 'fz0' then day.fz0 else day.pinball end for day in days] as losses
from listed
order by symbol, span, level, horizon, model
