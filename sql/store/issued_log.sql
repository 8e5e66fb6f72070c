-- The forecasts that this refresh publishes for the first time: those from a symbol's last session.
-- One that was computed before without being issued is backfilled history, even if it is now the last.
with latest as (
    from ({forecasts}) semi join last_origins using (symbol, origin)
)

-- Where a move is in doubt, the default model's figure was published at the higher of two readings.
select
    symbol, model, span, level, horizon, origin, date,
    coalesce(higher_var, var) as var, coalesce(higher_es, es) as es, {issued_at}::timestamptz as issued_at,
    case when var is null then coalesce(higher_var_points, var_points) end as var_points,
    case when var is null then coalesce(higher_es_points, es_points) end as es_points
from latest
left join (
    select
        symbol, model, level, 1 as horizon, origin,
        var as higher_var, es as higher_es, var_points as higher_var_points, es_points as higher_es_points
    from ({published})
) using (symbol, model, level, horizon, origin)
anti join ({issued_before}) using (symbol, model, span, level, horizon, origin)
anti join (from ({computed_before}) where status = 'ok') using (symbol, model, span, level, horizon, origin)
where status = 'ok'
order by symbol, origin, model, level, horizon
