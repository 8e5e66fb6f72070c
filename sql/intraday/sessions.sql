-- One row for each symbol and session that the model must run through, with what was known at its open.
with wanted as (
    select
        steps.*, calendar, cutoff,
        if(list_contains($with_scenarios::varchar[], symbol), 'scenarios', default_model) as default_model
    from intraday_steps as steps
    join task_symbols using (symbol)
    left join resumed using (symbol)
    where steps.date >= '{since}' and steps.date >= coalesce(resumed.date, steps.date)
),

with_origins as (
    select wanted.*, earlier.date as origin, earlier.close as last_close
    from wanted
    asof left join (from daily where close is not null) as earlier
        on wanted.symbol = earlier.symbol and wanted.date > earlier.date
),

daily_risk as (
    select symbol, origin, model as default_model, list(var order by level) as day_var, avg(es) as daily_size
    from (from forecasts union all by name from early_forecasts union all by name from scenario_forecasts)
    semi join (select symbol, origin, default_model as model from with_origins) using (symbol, origin, model)
    where var is not null and horizon = 1
    group by all
),

announced as (
    select symbol, date, list(struct_pack(us, kind) order by us, kind) as due
    from (select distinct * from timed_announcements)
    join (select symbol, date, open_us, close_us from wanted join calendar_days using (calendar, date)) using (symbol)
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
left join daily as today using (symbol, date)
left join announced using (symbol, date)
left join (select symbol, origin, date, multiple from announcement_sizes) using (symbol, origin, date)
left join recorded using (symbol, date)
left join daily_risk using (symbol, origin, default_model)
order by symbol, date
