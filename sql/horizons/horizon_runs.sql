-- One row for each symbol: its ten-day forecasts from the cutoff on, its term structure and its worst year.
with days as (
    select symbol, list({day: epoch(date) / 86400, ret: ret, rv: rv}) as days, max(date) as last_date
    from daily
    where status != 'incomplete'
    group by symbol
),

anchors as (
    select symbol, list({day: epoch(origin) / 86400, level: level, var: var, es: es}) as anchors
    from one_day
    group by symbol
),

last_statuses as (
    select symbol, origin as last_date, max(status) filter (status != 'ok') as reason from one_day group by all
),

-- A symbol with no whole session still gets its rows, dated by its last tick.
last_ticks as (
    select symbol, max(date) as last_tick from data_quality anti join days using (symbol) group by symbol
)

select
    symbol,
    calendar,
    default_model,
    coalesce(last_date, last_tick) as origin,
    roll_horizons(
        days,
        anchors,
        reason,
        {
            levels: $levels::double[],
            sessions: $sessions::bigint[],
            models: $models::varchar[],
            min_history: $min_history,
            window_days: $window,
            refit_every: $refit_every,
            paths: $paths
        }
    ) as run
from task_symbols
left join days using (symbol)
left join anchors using (symbol)
left join last_statuses using (symbol, last_date)
left join last_ticks using (symbol)
where coalesce(last_date, last_tick) is not null
