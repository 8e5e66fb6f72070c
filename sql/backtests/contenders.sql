-- The forecasts whose outcome falls on or before the day that the symbol's confidence sets are renewed.
with known as not materialized (
    select forecasts.* from ({forecasts}) as forecasts join task_symbols using (symbol) where date <= cutoff
),

contenders as not materialized (
    from typed_forecasts('known', null, null)
)

from shared_days('contenders')
