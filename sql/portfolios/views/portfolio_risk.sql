-- One row for each portfolio, level, horizon and position: the next sessions' risk in money.
with next_session as (
    select symbol, level, model, origin, var, es, status, warning, error
    from latest_risk
    join (select symbol, error from symbols where source = 'portfolio') using (symbol)
),

horizons as (
    select *, 1 as horizon from next_session
    union all by name
    select symbol, level, model, origin, longer.var, longer.es, longer.status, warning, error, horizon
    from next_session
    join term_structure as longer using (symbol, level, model, origin)
    where horizon > 1
),

positions as (
    select * exclude (gross_exposure), sum(gross_exposure) over (partition by symbol) as gross_exposure
    from position_shares
),

much_changed as (
    select symbol, level, horizon, var as new_var, es as new_es, status as new_status from new_book_forecasts
),

-- A portfolio that cannot gain or lose has no forecast, and no risk.
scaled as (
    select
        * exclude (model, var, es, status, book_scale),
        case when new_status is null then model else 'filtered' end as model,
        coalesce(book_scale, new_var / nullif(horizons.var, 0)) as book_scale,
        case
            when error is not null then error
            when book_scale = 0 then 'ok'
            when position is null then 'no session has a price for every position'
            when new_status is not null then new_status
            when horizons.status != 'ok' then horizons.status
            when book_scale is null then 'too few days with a return for every position'
            else 'ok'
        end as status,
        case
            when error is not null then null
            when book_scale = 0 then 0
            else coalesce(new_var, book_scale * horizons.var)
        end as var,
        case
            when error is not null then null
            when book_scale = 0 then 0
            else coalesce(new_es, book_scale * horizons.es)
        end as es
    from horizons
    left join positions using (symbol)
    left join much_changed using (symbol, level, horizon)
),

in_money as (
    select *, gross_exposure * (1 - exp(-var)) as var_money, gross_exposure * (1 - exp(-es)) as es_money from scaled
)

select
    symbol as portfolio,
    level,
    horizon,
    position as symbol,
    model,
    origin,
    currency,
    exposure,
    gross_exposure,
    var,
    es,
    var_money,
    es_money,
    case when es_money = 0 then 0 else es_money * es_share end as es_contribution,
    book_scale,
    status,
    warning
from in_money
