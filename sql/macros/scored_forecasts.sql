-- One row for each forecast of a relation with symbol, level, date, ret and var. `breach` is NULL on a day
-- that cannot be scored, and otherwise says whether the loss was strictly above VaR.
create macro scored_forecasts(relation, since, until) as table
with given as (
    from query_table(relation)
    union all by name
    select null::varchar as model, null::varchar as span, null::integer as horizon, null::double as es where false
),

typed as (
    select
        symbol::varchar as symbol,
        coalesce(model, 'external') as model,
        coalesce(span, 'close_to_close') as span,
        level::double as level,
        coalesce(horizon, 1)::integer as horizon,
        date::date as date,
        ret::double as ret,
        var::double as var,
        es::double as es
    from given
),

judged as (
    select
        *,
        case
            when isfinite(ret) and isfinite(var)
                and date between coalesce(since::date, date) and coalesce(until::date, date)
            then ret < -var
        end as breach
    from typed
)

select
    * exclude (breach),
    case
        when date = lag(date) over in_series
            then error(format('duplicate key: {} has two rows for {} at level {} on {}', relation, symbol, level, date))
        else judged.breach
    end as breach,
    lag(judged.breach ignore nulls) over in_series as previous_breach
from judged
window in_series as (partition by symbol, model, span, level, horizon order by date)
