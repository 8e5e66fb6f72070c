-- One row for each parameter of a model's last stored fit.
select origin, parameter, value, converged
from model_fits
where symbol = $symbol and model = $model and origin < $before
qualify origin = max(origin) over ()
