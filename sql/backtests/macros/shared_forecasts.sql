-- The rows of `typed_forecasts`, scored only on days that all rivals share, and without overlap. Rivals have the
-- same symbol, span, level and horizon. One with no scored day does not hold the others back.
create macro shared_forecasts(relation, since, until) as table
with entries as (
    select
        * replace (unless_repeated(breach, symbol, level, date, lag(date) over in_series) as breach),
        breach is not null and count(breach) over (in_series rows unbounded preceding) = 1 as is_debut
    from typed_forecasts(relation, since, until)
    window in_series as (partition by symbol, model, span, level, horizon order by date)
),

common as not materialized (
    select * exclude (is_debut) replace (
        case
            when count(breach) over (partition by symbol, span, level, horizon, date)
                = sum(is_debut::integer) over (partition by symbol, span, level, horizon)
            then breach
        end as breach
    )
    from entries
)

from without_overlap('common')
