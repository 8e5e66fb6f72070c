-- One row for each series, rival and loss: the Diebold-Mariano test on the days that the two share, without overlap.
create macro compare_models(relation, since := null, until := null) as table
with entries as not materialized (
    select
        * replace (unless_repeated(breach, symbol, level, date, lag(date) over in_series) as breach),
        pinball_loss(ret, var, level) as pinball,
        fz0_loss(ret, var, es, level) as fz0
    from typed_forecasts(relation, since, until)
    window in_series as (partition by symbol, model, span, level, horizon order by date)
),

meetings as not materialized (
    select
        symbol,
        {own: own.model, other: other.model} as model,
        span,
        level,
        horizon,
        least(own.origin, other.origin) as origin,
        date,
        case when other.breach is not null then own.breach end as breach,
        own.pinball - other.pinball as pinball,
        own.fz0 - other.fz0 as fz0
    from entries as own
    join entries as other using (symbol, span, level, horizon, date)
    where own.model != other.model
),

differences as (
    select
        symbol,
        model.own as model,
        span,
        level,
        horizon,
        model.other as rival,
        unnest(['pinball', 'fz0']) as measure,
        date as position,
        unnest([case when breach is not null then pinball end, case when breach is not null then fz0 end]) as loss,
        0 as rival_loss
    from without_overlap('meetings')
)

from diebold_mariano('differences')
