-- One row for each of these symbols and level: the latest forecast, and its row of `backtest_verdicts`.
select latest_risk.*, source, n, breaches, expected_breaches, verdict, summary
from latest_risk
join (select symbol, source from symbols) using (symbol)
left join overall_verdicts('default_tests') using (symbol, level)
where list_contains($symbols, symbol)
order by symbol, level
