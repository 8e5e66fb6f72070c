-- One row for each forecast of a relation with symbol, level, date, ret and var. `breach` is NULL on a day
-- that cannot be scored, and otherwise says whether the loss was strictly above VaR.
create macro typed_forecasts(relation, since, until) as table
with given as (
    from query_table(relation)
    union all by name
    select
        null::varchar as model, null::varchar as span, null::integer as horizon, null::date as origin, null::double as es
    where false
),

typed as (
    select
        symbol::varchar as symbol,
        coalesce(model, 'external') as model,
        coalesce(span, 'close_to_close') as span,
        level::double as level,
        coalesce(horizon, 1)::integer as horizon,
        origin::date as origin,
        date::date as date,
        ret::double as ret,
        var::double as var,
        es::double as es
    from given
)

select
    *,
    case
        when isfinite(ret) and isfinite(var)
            and date between coalesce(since::date, date) and coalesce(until::date, date)
        then ret < -var
    end as breach
from typed
