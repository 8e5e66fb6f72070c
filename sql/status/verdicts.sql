-- One row for each of these symbols and level: the latest forecast, and how its model has done.
with records as (
    select
        symbol,
        level,
        any_value(n) as n,
        any_value(breaches) as breaches,
        any_value(expected_breaches) as expected_breaches,
        any_value(verdict) filter (test = 'kupiec') as coverage,
        any_value(verdict) filter (test = 'independence') as independence,
        min(p_exact) filter (test in ('kupiec', 'independence') and verdict != 'untestable') as lowest_p,
        count(*) filter (test in ('kupiec', 'independence') and verdict != 'untestable') as tests
    from backtest('default_forecasts')
    group by symbol, level
)

select latest_risk.*, records.* exclude (symbol, level)
from latest_risk
left join records using (symbol, level)
where list_contains($symbols, symbol)
order by symbol, level
