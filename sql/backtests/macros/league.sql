-- One row for each series: its mean losses on the days that it shares with its rivals, and its rank by FZ0.
create macro league(relation, since := null, until := null) as table
with losses as (
    select
        symbol,
        model,
        span,
        level,
        horizon,
        count(breach) as n,
        favg(pinball_loss(ret, var, level) order by date) filter (breach is not null) as pinball,
        case
            when count(fz0_loss(ret, var, es, level)) filter (breach is not null) = n
            then favg(fz0_loss(ret, var, es, level) order by date) filter (breach is not null)
        end as fz0
    from shared_forecasts(relation, since, until)
    group by symbol, model, span, level, horizon
)

from ranked_by_fz0('losses')
