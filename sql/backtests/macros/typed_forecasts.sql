-- One row for each forecast of a relation with symbol, level, date, ret and var. `breach` is NULL on a day
-- that cannot be scored, and otherwise says whether the loss was strictly above VaR. Where a row has `var_points` and
-- `change`, in points or money, they decide that, and they stand in for `var` and `ret` if those are NULL.
create macro typed_forecasts(relation, since, until) as table
with given as (
    from query_table(relation)
    union all by name
    select
        null::varchar as model, null::varchar as span, null::integer as horizon, null::date as origin, null::double as es,
        null as var_points, null as es_points, null as change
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
        case when var is null and var_points is not null then change::double else ret::double end as ret,
        coalesce(var::double, var_points::double) as var,
        case when var is null and var_points is not null then es_points::double else es::double end as es,
        case when var_points is not null then change::double < -var_points::double end as breach_in_points
    from given
)

select
    * exclude (breach_in_points),
    case
        when isfinite(ret) and isfinite(var)
            and date between coalesce(since::date, date) and coalesce(until::date, date)
        then coalesce(breach_in_points, ret < -var)
    end as breach
from typed
