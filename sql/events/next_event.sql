-- One row for each symbol, kind of event and level: the newest forecast, and the record of the earlier ones.
with records as (
    select
        symbol,
        event,
        level,
        max(n) as n,
        max(breaches / n) filter (measure = 'var') as var_rate,
        max(breaches / n) filter (measure = 'tar') as tar_rate,
        max({verdict: verdict, tests_failed: tests_failed, tests_run: tests_run}) filter (measure = 'var') as var_verdict,
        max({verdict: verdict, tests_failed: tests_failed, tests_run: tests_run}) filter (measure = 'tar') as tar_verdict
    from event_verdicts
    where list_contains($symbols, symbol)
    group by symbol, event, level
)

select latest.* exclude (ts), coalesce(n, 0) as n, records.* exclude (symbol, event, level, n)
from latest_event_risk as latest
left join records using (symbol, event, level)
where list_contains($symbols, symbol)
order by symbol, event != 'trade', event, level
