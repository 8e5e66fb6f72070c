-- What the other queries share. They give a symbol's gains and losses as shares of value, or in points where
-- its prices are modelled by differences, and a portfolio's in money.
create temp macro lost(log_loss) as 1 - exp(-log_loss);
create temp macro gained(log_return) as exp(log_return) - 1;

create temp table next_risk as
select * exclude (model, zone, warning) from latest_risk;

create temp table shown as
select
    *,
    count(*) over (partition by source is distinct from 'portfolio') > getvariable('full_sections') as is_brief,
    symbol in (select symbol from next_risk where var is null and var_points is not null) as in_points
from symbols
where len(getvariable('symbols')) = 0 or list_contains(getvariable('symbols'), symbol);

create temp table shown_portfolios as
select symbol as portfolio from shown where source = 'portfolio';

-- As a constant, it spares a report without portfolios the cost of their view.
set variable has_portfolios = exists (from shown_portfolios);

create temp table own_verdicts as
from backtest_verdicts
semi join shown using (symbol, model);

create temp table all_lights as
select symbol, model, span, level, horizon, first_date as light_from, n as light_days, breaches as light_breaches, zone
from traffic_light
semi join shown using (symbol);

create temp table own_lights as
select * exclude (model, span) from all_lights semi join shown using (symbol, model);

-- Each portfolio's record. A model of its own price history, if that is chosen, gives a share of its gross exposure.
create temp table portfolio_days as
with rivals as (
    select symbol, level, origin, var, es
    from forecasts
    semi join (from shown where source = 'portfolio' and model != 'scenarios') using (symbol, model)
    where horizon = 1
)

select
    symbol,
    level,
    origin,
    date,
    gross,
    net,
    pnl,
    if(model = 'scenarios', var_money, gross * lost(var)) as var_money,
    if(model = 'scenarios', es_money, gross * lost(es)) as es_money,
    max(origin) over (partition by symbol) as last_origin
from (select portfolio as symbol, * from portfolio_history)
join (select symbol, model from shown) using (symbol)
left join rivals using (symbol, level, origin);

create temp table next_money as
select portfolio as symbol, symbol as member, * exclude (portfolio, symbol)
from portfolio_risk
semi join shown_portfolios using (portfolio)
where getvariable('has_portfolios');

create temp table first_drawn as
select symbol, list_min(max(date, getvariable('days') + 1)) as first_origin
from daily
semi join (from shown where source = 'portfolio' or not getvariable('summary_only')) using (symbol)
group by symbol;

create temp table drawn as
select
    symbol,
    level,
    date,
    coalesce(gained(ret), change) as gain,
    coalesce(lost(var), var_points) as var,
    coalesce(lost(es), es_points) as es
from forecasts
semi join (from shown where source is distinct from 'portfolio') using (symbol, model)
join first_drawn using (symbol)
where horizon = 1 and origin >= first_origin and origin >= (select min(first_origin) from first_drawn)
union all
select symbol, level, date, pnl, var_money, es_money
from portfolio_days
join first_drawn using (symbol)
where origin >= first_origin
