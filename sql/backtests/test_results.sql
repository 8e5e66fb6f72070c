-- One row for each series and test. A series whose sums have not changed keeps its rows, as most ten-day ones do.
with changed as (
    select sums.* exclude (date)
    from sums
    anti join (from tested_sums semi join resumed using (symbol)) using (source, symbol, model, span, level, horizon, fingerprint)
)

select *, coalesce(last_date, date '1970-01-01') as date
from tests_from_sums('changed')
union all by name
from test_results
semi join resumed using (symbol)
anti join changed using (source, symbol, model, span, level, horizon)
order by symbol
