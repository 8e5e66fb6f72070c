-- One row for each symbol, origin and level at {days} sessions: the default model's, and the square-root rule's.
with made as (
    select symbol, calendar, date '1970-01-01' + forecast.day::integer as origin, forecast.* exclude (day)
    from (select symbol, calendar, unnest(run.forecasts) as forecast from horizon_runs)
),

spans as (
    select calendar, date as origin, lead(date, {days}) over (partition by calendar order by date) as date
    from calendar_days
    where open_us is not null and calendar in (select calendar from task_symbols)
)

select
    symbol,
    if(is_rule, 'square_root_rule', model) as model,
    'close_to_close' as span,
    level,
    {days} as horizon,
    origin,
    date,
    if(is_rule, one_day.var * sqrt({days}), made.var) as var,
    if(is_rule, one_day.es * sqrt({days}), made.es) as es,
    ret,
    if(is_rule or one_day.status != 'ok', one_day.status, made.status) as status
from made
join one_day using (symbol, origin, level)
join spans using (calendar, origin)
cross join (values (false), (true)) as rivals (is_rule)
order by symbol, origin, is_rule, level
