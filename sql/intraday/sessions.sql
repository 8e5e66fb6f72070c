-- The rows of `with_origins`, with what was known at each session's open.
with daily_risk as (
    select symbol, origin, model as default_model, list(var order by level) as day_var, avg(es) as daily_size
    from (from forecasts union all by name from early_forecasts union all by name from scenario_forecasts)
    semi join (select symbol, origin, default_model as model from with_origins) using (symbol, origin, model)
    where var is not null and horizon = 1 and origin >= '{first_origin}'
    group by all
),

announced as (
    select symbol, date, list(struct_pack(us, kind) order by us, kind) as due
    from (select distinct * from timed_announcements)
    join (select symbol, date, open_us, close_us from with_origins join calendar_days using (calendar, date)) using (symbol)
    where us >= open_us and us < close_us
    group by symbol, date
),

-- A live filter's session has no row in `daily` yet.
recorded as (
    select with_origins.symbol, with_origins.date, product(split) as split, sum(dividend) as dividend
    from with_origins
    join actions on actions.symbol = with_origins.symbol and actions.date > origin and actions.date <= with_origins.date
    group by all
)

select
    with_origins.* exclude (calendar, default_model, last_close),
    open_us,
    minutes,
    morning_minutes,
    coalesce(break_end_us - break_start_us, 0) as break_us,
    origin is distinct from previous_session as follows_gap,
    coalesce(if(today.date is null, last_close, today.previous_close), 'nan') as previous_close,
    coalesce(today.split, recorded.split, 1) as split,
    coalesce(today.dividend, recorded.dividend, 0) as dividend,
    coalesce(ln(today.close), 'nan') as close,
    today.status = 'incomplete' as is_incomplete,
    day_var,
    coalesce(daily_size, 'nan') as daily_size,
    coalesce(multiple, 1) as multiple,
    due as announcements
from with_origins
join calendar_days using (calendar, date)
left join (from daily where date >= '{first_origin}') as today using (symbol, date)
left join announced using (symbol, date)
left join (select symbol, origin, date, multiple from announcement_sizes) using (symbol, origin, date)
left join recorded using (symbol, date)
left join daily_risk using (symbol, origin, default_model)
order by symbol, date
