-- One row for each series: Basel's traffic light on its last `days` scored days.
create macro traffic_lights(relation, days := 250) as table
with numbered as (
    select
        *,
        count(breach) over (
            partition by symbol, model, span, level, horizon order by date desc rows unbounded preceding
        ) <= days and breach is not null as is_recent
    from scored_forecasts(relation, null, null)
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

select
    *,
    case when n > 0 then binom_cdf(breaches, n, tail_probability(level)) end as cdf,
    basel_zone(n, breaches, level) as zone
from counts
