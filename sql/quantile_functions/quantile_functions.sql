-- One row for each symbol, model and origin: the forecast g-and-h distribution of the next session's one-minute returns.
select symbol, model, origin, date, a, b, g, h, status
from quantile_runs
where model in ('dqf', 'dqf_ar1')
order by symbol, origin, model
