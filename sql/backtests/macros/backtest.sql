-- One row for each series and test. The verdict rests on `p_exact`, at 5%.
create macro backtest(relation, since := null, until := null) as table
with series_sums as (
    from forecast_sums(relation, since, until)
)

from tests_from_sums('series_sums')
