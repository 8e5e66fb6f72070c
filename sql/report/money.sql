-- One row for each portfolio and level: its headline figures in money, which replace those of report/symbols.sql.
with totals as (
    select
        symbol,
        level,
        origin,
        any_value(currency) as currency,
        any_value(gross_exposure) as gross,
        any_value(var_money) as var,
        any_value(es_money) as es,
        any_value(status) as status,
        any_value(proxied_share) as proxied_share
    from next_money
    where horizon = 1
    group by symbol, level, origin
),

before as (
    select symbol, level, date as origin, var_money as previous_var, var_money as last_var, pnl as last_gain
    from portfolio_days
)

select * exclude (origin) replace (coalesce(currency, '') as currency, coalesce(position_count, 0) as position_count)
from totals
left join (select symbol, level, origin, net from portfolio_days) using (symbol, level, origin)
left join before using (symbol, level, origin)
left join (select portfolio as symbol, count(*) as position_count from positions group by portfolio) using (symbol)
