-- The forecasts that this refresh publishes for the first time: those from a symbol's last session.
-- One that was computed before without being issued is backfilled history, even if it is now the last.
with latest as (
    from ({forecasts})
    semi join forecast_symbols using (symbol)
    qualify origin = max(origin) over (partition by symbol)
)

select symbol, model, span, level, horizon, origin, date, var, es, {issued_at}::timestamptz as issued_at
from latest
anti join ({issued_before}) using (symbol, model, span, level, horizon, origin)
anti join (from ({computed_before}) where status = 'ok') using (symbol, model, span, level, horizon, origin)
where status = 'ok'
order by symbol, origin, model, level, horizon
