-- One row for each series, with the sums that its backtests need.
create macro forecast_sums(relation, since, until) as table
with typed_rows as not materialized (
    from typed_forecasts(relation, since, until)
),

lagged as (
    select
        *,
        row_number() over scored_days as day,
        breach::integer as h0,
        lag(breach::integer, 1, 0) over scored_days as h1,
        lag(breach::integer, 2, 0) over scored_days as h2,
        lag(breach::integer, 3, 0) over scored_days as h3,
        lag(breach::integer, 4, 0) over scored_days as h4,
        lag(breach::integer, 5, 0) over scored_days as h5,
        lag(ret * ret) over scored_days as last_square
    from without_overlap('typed_rows')
    window scored_days as (partition by symbol, model, span, level, horizon, breach is null order by date)
),

terms as (
    select
        *,
        h1 + 2 * h2 + 4 * h3 + 8 * h4 + 16 * h5 as recent,
        -- The regressors on the days that have five lags, and four.
        case when breach is not null and day > 5 then var end as v5,
        case when breach is not null and day > 4 then var end as v4,
        case when breach is not null and day > 4 then last_square end as s4,
        case when breach is not null and es > 0 and isfinite(es) then es end as usable_es,
        -- Clipped at 0, or an ES below VaR would look like a wide tail once squared.
        case when usable_es is not null then greatest(1 - var / usable_es, 0) end as margin,
        -- Nolde and Ziegel's identification function for ES.
        var - usable_es - h0 * (ret + var) / (1 - level) as es_error
    from lagged
)

select
    symbol,
    model,
    span,
    level,
    horizon,
    min(date) filter (breach is not null) as first_date,
    max(date) filter (breach is not null) as last_date,
    case
        when list_unique(list(date)) = count(date) then count(breach)
        else unless_repeated(null::bigint, symbol, level, list_mode(list(date)), list_mode(list(date)))
    end as n,
    list_sort(coalesce(list(day) filter (breach), [])) as hits,
    list({day: day, recent: recent}) filter (breach and recent > 0) as repeats,
    [[
        sum(v5 * h0), sum(v5 * h1), sum(v5 * h2), sum(v5 * h3), sum(v5 * h4), sum(v5 * h5), sum(v5 * v5), sum(v5)
    ]] as five_lag_sums,
    [
        [sum(v4 * h0), sum(v4 * h1), sum(v4 * h2), sum(v4 * h3), sum(v4 * h4), sum(v4 * v4), sum(v4)],
        [sum(s4 * h0), sum(s4 * h1), sum(s4 * h2), sum(s4 * h3), sum(s4 * h4), sum(s4 * v4), sum(s4 * s4), sum(s4)]
    ] as four_lag_sums,
    count(usable_es) = greatest(count(breach), 1) as has_es,
    list_sort(coalesce(list(-ret / usable_es - 1) filter (breach), [])) as residuals,
    avg(margin ^ 2) as squared_margin,
    sum(margin ^ 2) filter (breach) as breach_margins,
    sum(es_error) as errors,
    sum(es_error * h0) as breach_errors,
    sum(es_error * es_error) as squared_errors
from terms
group by symbol, model, span, level, horizon
