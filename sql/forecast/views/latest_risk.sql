-- One row for each symbol and level: the default model's forecast for the next session, close to close.
with histories as (
    select symbol, count(*) as days, max(date) as origin, arg_max(close, date) as last_close
    from daily
    where status != 'incomplete'
    group by symbol
),

default_forecasts as not materialized (
    from forecasts
    semi join symbols using (symbol, model)
    where horizon = 1
),

-- `traffic_light` has the same zones, but sorts every forecast of every model to find them.
records as (
    select
        symbol,
        level,
        arg_max_null(var, scored.origin) filter (scored.origin < histories.origin) as previous_var,
        arg_max(breach::integer, date, 250) filter (breach is not null) as recent
    from typed_forecasts('default_forecasts', null, null) as scored
    left join histories using (symbol)
    group by symbol, level
),

-- Time is told by the newest close in the warehouse, not by the reader's clock. A stamp from the future is no close.
closes as (
    select
        symbol, calendar, origin, days, last_close,
        max(case when epoch(close) <= epoch(refreshed_at) + 86400 then close end) over () as newest_close
    from histories
    cross join (select refreshed_at from warehouse_info)
    join symbols using (symbol)
    left join (select calendar, date as origin, close from sessions) using (calendar, origin)
),

delays as (
    select symbol, origin, days, last_close, count(sessions.date) as sessions_behind
    from closes
    left join sessions on sessions.calendar = closes.calendar and date > origin and close <= newest_close
    group by all
),

notes as (
    select symbol, string_agg(warning, '; ' order by topic) as warning from warnings group by symbol
)

select
    symbol,
    level,
    model,
    origin,
    date,
    var,
    es,
    case when date is not null then previous_var end as previous_var,
    last_close,
    sessions_behind,
    case when recent is not null then basel_zone(len(recent), list_sum(recent)::bigint, level) end as zone,
    case
        when status is not null then status
        when model is null then 'not refreshed'
        when history_since is not null then 'no forecast since ' || history_since
        when coalesce(days, 0) < min_history then format('needs {} more days', min_history - coalesce(days, 0))
        else 'no forecast'
    end as status,
    warning
from symbols
cross join levels
cross join (select min_history, history_since from warehouse_info)
left join delays using (symbol)
left join default_forecasts using (symbol, model, level, origin)
left join records using (symbol, level)
left join notes using (symbol)
