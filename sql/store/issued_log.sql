-- The forecasts that this refresh publishes for the first time: those from a symbol's last session.
-- One that was computed before without being issued is backfilled history, even if it is now the last.
with latest as (
    from ({forecasts}) semi join last_origins using (symbol, origin)
)

-- Where a move is in doubt, the default model's figure was published at the higher of two readings.
select
    symbol, model, span, level, horizon, origin, date,
    coalesce(higher_var, var) as var, coalesce(higher_es, es) as es, {issued_at}::timestamptz as issued_at
from latest
left join (select symbol, model, level, 1 as horizon, origin, var as higher_var, es as higher_es from ({published}))
    using (symbol, model, level, horizon, origin)
anti join ({issued_before}) using (symbol, model, span, level, horizon, origin)
anti join (from ({computed_before}) where status = 'ok') using (symbol, model, span, level, horizon, origin)
where status = 'ok'
order by symbol, origin, model, level, horizon
