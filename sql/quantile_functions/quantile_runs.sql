-- One row for each symbol, model and origin from the symbol's cutoff on: a forecast of one-minute quantiles,
-- and the sample quantiles that followed.
select
    rolled.* exclude (day),
    at_origin.date as origin,
    at_origin.next_session as date,
    outcome.quantiles as observed
from rolled
join quantile_days as at_origin using (symbol, day)
left join quantile_days as outcome on outcome.symbol = rolled.symbol and outcome.date = at_origin.next_session
