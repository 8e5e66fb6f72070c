-- One row for each series: its mean losses on the days that it shares with its rivals, and its rank by FZ0.
-- Rivals have the same symbol, span, level and horizon. One with no scored day does not hold the others back.
create macro league(relation, since := null, until := null) as table
with entries as (
    select
        *,
        count(breach) over (partition by symbol, span, level, horizon, model) > 0 as competes,
        count(breach) over (partition by symbol, span, level, horizon, date) as scored_models
    from scored_forecasts(relation, since, until)
),

shared_days as (
    select
        *,
        breach is not null and scored_models = count(distinct model) filter (competes) over (
            partition by symbol, span, level, horizon
        ) as is_shared
    from entries
),

losses as (
    select
        symbol,
        model,
        span,
        level,
        horizon,
        count(*) filter (is_shared) as n,
        favg(pinball_loss(ret, var, level) order by date) filter (is_shared) as pinball,
        case
            when count(fz0_loss(ret, var, es, level)) filter (is_shared) = n
            then favg(fz0_loss(ret, var, es, level) order by date) filter (is_shared)
        end as fz0
    from shared_days
    group by symbol, model, span, level, horizon
)

select
    *,
    case
        when fz0 is not null then rank() over (partition by symbol, span, level, horizon order by fz0 nulls last)
    end as rank
from losses
