-- The rows of `typed_forecasts`, scored only on the days that all rivals share, and without overlap.
create macro shared_forecasts(relation, since, until) as table
with checked as (
    select * replace (unless_repeated(breach, symbol, level, date, lag(date) over in_series) as breach)
    from typed_forecasts(relation, since, until)
    window in_series as (partition by symbol, model, span, level, horizon order by date)
),

common as not materialized (
    select * exclude (is_shared) replace (case when is_shared then breach end as breach) from shared_days('checked')
)

from without_overlap('common')
