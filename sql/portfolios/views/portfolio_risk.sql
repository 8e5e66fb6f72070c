-- One row for each portfolio, level, horizon and symbol held: the next sessions' risk in money.
with next_session as (
    select latest_risk.*, error
    from latest_risk
    join (select symbol, error from symbols where source = 'portfolio') using (symbol)
),

horizons as (
    select symbol, level, model, origin, var, es, status, warning, provisional, error, 1 as horizon from next_session
    union all
    select symbol, level, model, origin, longer.var, longer.es, longer.status, warning, provisional, error, horizon
    from next_session
    join term_structure as longer using (symbol, level, model, origin)
    where horizon > 1
),

held as (
    select
        * exclude (gross_exposure),
        sum(gross_exposure) over by_portfolio as gross,
        sum(gross_exposure * filled_share) over by_portfolio / nullif(gross, 0) as proxied_share
    from position_shares
    window by_portfolio as (partition by symbol)
),

revalued as (
    select symbol, level, horizon, 'scenarios' as model, var_money, es_money from new_book_forecasts
),

-- A model of the portfolio's own price history gives a share of its gross exposure.
figures as (
    select
        * exclude (var, es, var_money, es_money),
        case when error is null then var end as var,
        case when error is null then es end as es,
        case when error is null then coalesce(var_money, gross * (1 - exp(-horizons.var))) end as var_money,
        case when error is null then coalesce(es_money, gross * (1 - exp(-horizons.es))) end as es_money
    from horizons
    left join held using (symbol)
    left join revalued using (symbol, level, horizon, model)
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
    gross as gross_exposure,
    var,
    es,
    var_money,
    es_money,
    case when es_money = 0 then 0 else es_money * es_share end as es_contribution,
    book_scale,
    case
        when error is not null then error
        when position is null then 'no session has a price for a position'
        else status
    end as status,
    warning,
    provisional,
    proxied_share
from figures
