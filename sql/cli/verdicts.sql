-- One row for each of these symbols and level: the latest forecast, and its row of `backtest_verdicts`.
select latest_risk.*, source, n, breaches, expected_breaches, days_left_out, verdict, summary
from latest_risk
join (select symbol, source from symbols) using (symbol)
left join (from backtest_verdicts where horizon = 1 and list_contains($symbols, symbol)) using (symbol, model, level)
where list_contains($symbols, symbol)
order by symbol, level
