-- The rows of `typed_forecasts` without overlap, each with the last scored day's breach. Duplicate keys are an error.
create macro scored_forecasts(relation, since, until) as table
with typed_rows as not materialized (
    from typed_forecasts(relation, since, until)
)

select
    * exclude (breach),
    unless_repeated(apart.breach, symbol, level, date, lag(date) over in_series) as breach,
    lag(apart.breach ignore nulls) over in_series as previous_breach
from without_overlap('typed_rows') as apart
window in_series as (partition by symbol, model, span, level, horizon order by date)
