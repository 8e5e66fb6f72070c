-- One row for each series, rivals together: its losses in order of date, on every k-th of the days that `is_shared` marks.
with listed as (
    select
        symbol,
        model,
        span,
        level,
        horizon,
        list(date) filter (is_shared) as dates,
        list(pinball_loss(ret, var, level)) filter (is_shared) as pinball,
        list(fz0_loss(ret, var, es, level)) filter (is_shared) as fz0
    from ({forecasts}
    )
    group by symbol, model, span, level, horizon
),

ordered as (
    select *, coalesce(list_grade_up(dates), [])[1:-1:{k}] as places from listed
)

select
    symbol, model, span, level, horizon,
    list_select(coalesce(pinball, []), places) as pinball,
    list_select(coalesce(fz0, []), places) as fz0
from ordered
order by symbol, span, level, horizon, model
