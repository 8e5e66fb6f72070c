-- One row for each portfolio, level and span, of a day and of a week: why its VaR changed.
with spans as (
    select symbol, level, days_back, max(origin) as since
    from portfolio_days
    semi join (from shown where model = 'scenarios') using (symbol)
    cross join (values (1), (7)) as spans (days_back)
    where origin <= last_origin - days_back
    group by all
)

select
    spans.symbol,
    spans.level,
    days_back,
    arg_min(previous_var_money, origin) as previous_var,
    sum(from_prices) as prices,
    sum(from_volatility) as volatility,
    sum(from_trades) as trades,
    prices + volatility + trades as total
from spans
join risk_changes on portfolio = spans.symbol and risk_changes.level = spans.level and origin > since
group by spans.symbol, spans.level, days_back
having count(from_prices + from_volatility + from_trades) = count(*)
order by days_back
