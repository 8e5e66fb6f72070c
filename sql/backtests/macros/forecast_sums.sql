-- One row for each series, with the sums that its backtests need.
create macro forecast_sums(relation, since, until) as table
with typed_rows as not materialized (
    from typed_forecasts(relation, since, until)
),

listed as (
    select symbol, model, span, level, horizon, list({date: date, breach: breach, ret: ret, var: var, es: es}) as days
    from without_overlap('typed_rows')
    group by symbol, model, span, level, horizon
),

whole_records as (
    select
        * replace (list_select(days, scored_places(days, symbol, level)) as days),
        0 as earlier_n,
        []::bigint[] as earlier_hits,
        0::double as earlier_ret
    from listed
)

from sums_of_days('whole_records')
