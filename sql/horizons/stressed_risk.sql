-- One row for each symbol: ES over {days} sessions, now and in its worst twelve months.
select
    symbol,
    default_model as model,
    {level}::double as level,
    {days} as horizon,
    origin,
    run.stress.es,
    run.stress.es_se,
    run.stress.status,
    run.stress.stressed_es,
    date '1970-01-01' + run.stress.first_day::integer as stressed_from,
    date '1970-01-01' + run.stress.last_day::integer as stressed_until,
    run.stress.n as stressed_n,
    run.stress.stressed_status
from horizon_runs
order by symbol
