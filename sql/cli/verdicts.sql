-- One row for each of these symbols and level: the latest forecast, and its row of `backtest_verdicts`.
select latest_risk.*, source, var_of_gross, es_of_gross, n, breaches, expected_breaches, days_left_out, verdict, summary
from latest_risk
join (select symbol, source from symbols) using (symbol)
left join (from backtest_verdicts where horizon = 1 and list_contains($symbols, symbol)) using (symbol, model, level)
left join (
    -- A portfolio's log figures are capped, and a short can lose more than its value.
    select distinct
        portfolio as symbol,
        level,
        var_money / nullif(gross_exposure, 0) as var_of_gross,
        es_money / nullif(gross_exposure, 0) as es_of_gross
    from portfolio_risk
    where $has_portfolios and horizon = 1
) using (symbol, level)
where list_contains($symbols, symbol)
order by symbol, level
