-- One row for each symbol, kind of event and level: its last session with forecasts, and its last events as lists.
with last_days as (
    select symbol, event, max(date) as date
    from event_days
    semi join shown using (symbol)
    where status = 'ok' and events > 0
    group by symbol, event
),

forecast_events as (
    select
        *,
        row_number() over (partition by symbol, event, level order by seq desc) <= getvariable('events') as is_drawn
    from event_risk
    semi join last_days using (symbol, event, date)
    where status = 'ok'
)

select
    symbol,
    event,
    level,
    date,
    count(ret) as n,
    count(*) filter (ret < -var) as breaches,
    count(*) filter (duration > tar) as long_waits,
    lost(arg_max(var, seq)) as next_var,
    arg_max(tar, seq) as next_tar,
    list(gained(ret) order by seq) filter (is_drawn) as gain,
    list(lost(var) order by seq) filter (is_drawn) as var,
    list(duration order by seq) filter (is_drawn) as duration,
    list(tar order by seq) filter (is_drawn) as tar
from forecast_events
group by symbol, event, level, date
order by list_position(['trade', 'price', 'volume'], event)
