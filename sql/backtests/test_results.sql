-- One row for each series and test. A series that has no new day to count keeps its rows.
with changed as (
    from sums anti join backtest_sums using (source, symbol, model, span, level, horizon, n)
)

select *, coalesce(last_date, date '1970-01-01') as date
from tests_from_sums('changed')
union all by name
from test_results
anti join changed using (source, symbol, model, span, level, horizon)
order by symbol
