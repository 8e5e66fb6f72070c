-- One row for each portfolio and stress test, from the largest loss.
with by_symbol as (
    select portfolio, scenario, symbol, sum(pnl) as pnl, bool_or(is_estimated) as is_estimated
    from stress_results
    semi join shown_portfolios using (portfolio)
    group by all
)

select
    portfolio as symbol,
    scenario,
    sum(pnl) as total,
    arg_min(by_symbol.symbol, (pnl, by_symbol.symbol)) filter (pnl < 0) as worst,
    bool_or(is_estimated) as is_estimated
from by_symbol
group by portfolio, scenario
order by total, scenario
