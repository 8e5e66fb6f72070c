-- One row for each symbol and level: the default model's forecast for the next session, close to close.
with stored as (
    from last_forecasts semi join symbols using (symbol, model)
),

-- Portfolios, and results of an earlier release, have their figures in `forecasts` alone.
other_histories as (
    select symbol, model, count(*) as days, max(date) as origin, arg_max(close, date) as last_close
    from daily
    join (select symbol, model from symbols anti join stored using (symbol)) using (symbol)
    where status != 'incomplete'
    group by symbol, model
),

other_forecasts as (
    select
        symbol,
        level,
        arg_max({date: date, var: var, es: es, status: status}, own.origin) filter (own.origin = history.origin) as last,
        arg_max_null(var, own.origin) filter (own.origin < history.origin) as previous_var
    from forecasts as own
    join other_histories as history using (symbol, model)
    where horizon = 1
    group by symbol, level
),

figures as (
    select * exclude (model) from stored
    union all by name
    select symbol, level, days, origin, last_close, last.date, last.var, last.es, last.status, previous_var
    from other_histories
    cross join levels
    left join other_forecasts using (symbol, level)
),

-- Time is told by the newest close in the warehouse, not by the reader's clock. A stamp from the future is no close.
closes as (
    select
        symbol, calendar, origin,
        max(case when epoch(close) <= epoch(refreshed_at) + 86400 then close end) over () as newest_close
    from symbols
    left join (select distinct symbol, origin from figures) using (symbol)
    cross join (select refreshed_at from warehouse_info)
    left join (select calendar, date as origin, close from sessions) using (calendar, origin)
    where origin is not null
),

delays as (
    select symbol, count(sessions.date) as sessions_behind
    from closes
    left join (from sessions where date > (select min(origin) from closes)) as sessions
        on sessions.calendar = closes.calendar and date > origin and close <= newest_close
    group by symbol
),

reasons as (
    select symbol, string_agg(reason, '; ' order by reason) as reasons
    from (
        select symbol, reason from doubts
        union
        select symbol, reason from portfolio_doubts
        union
        select symbol, format('its prices are {} session(s) behind', sessions_behind) from delays where sessions_behind > 0
    )
    group by symbol
),

coming as (
    select symbol, min(announcements.date) as next_announcement
    from (select distinct symbol, origin from figures)
    join (
        select symbol, date from announcements
        union all
        select symbols.symbol, date from symbols, announcements where announcements.symbol is null
    ) as announcements using (symbol)
    where announcements.date > origin
    group by symbol
),

notes as (
    select symbol, string_agg(warning, '; ' order by topic) as warning from warnings group by symbol
)

select
    symbol,
    level,
    model,
    origin,
    figures.date,
    var,
    es,
    case when figures.date is not null then previous_var end as previous_var,
    last_close,
    sessions_behind,
    zone,
    case
        when status is not null then status
        when model is null then 'not refreshed'
        when history_since is not null then 'no forecast since ' || history_since
        when coalesce(days, 0) < min_history then format('needs {} more days', min_history - coalesce(days, 0))
        else 'no forecast'
    end as status,
    warning,
    case when status = 'ok' then nullif(concat_ws('; ', provisional, reasons), '') end as provisional,
    short_var,
    short_es,
    var_points,
    es_points,
    case when multiple is not null then coalesce(kind, 'announcement') end as announcement,
    multiple as announcement_multiple,
    next_announcement,
    short_var_points,
    short_es_points
from symbols
cross join levels
cross join (select min_history, history_since from warehouse_info)
left join figures using (symbol, level)
left join delays using (symbol)
left join (select symbol, model, level, zone from traffic_light where horizon = 1) using (symbol, model, level)
left join (select symbol, origin, kind, multiple from announcement_sizes) using (symbol, origin)
left join coming using (symbol)
left join reasons using (symbol)
left join notes using (symbol)
order by symbol, level
