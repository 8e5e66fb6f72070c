-- One row for each series: Basel's traffic light on its last `days` scored days.
create macro traffic_lights(relation, days := 250, since := null, until := null) as table
with typed_rows as not materialized (
    from typed_forecasts(relation, since, until)
),

numbered as (
    select
        *,
        unless_repeated(
            count(breach) over (newest_first rows unbounded preceding) <= days and breach is not null,
            symbol, level, date, lag(date) over newest_first
        ) as is_recent
    from without_overlap('typed_rows')
    window newest_first as (partition by symbol, model, span, level, horizon order by date desc)
),

counts as (
    select
        symbol,
        model,
        span,
        level,
        horizon,
        min(date) filter (is_recent) as first_date,
        max(date) filter (is_recent) as last_date,
        count(*) filter (is_recent) as n,
        count(*) filter (is_recent and breach) as breaches
    from numbered
    group by symbol, model, span, level, horizon
)

from lights_from_counts('counts')
