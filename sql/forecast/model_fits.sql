-- One row for each symbol, model, refit and parameter.
select symbol, model, dates[fit.day + 1] as origin, fit.parameter as parameter, fit.value as value, fit.converged as converged
from (select *, unnest(run.fits) as fit from model_runs)
order by symbol, origin, model, parameter
