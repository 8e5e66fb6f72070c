-- One row for each symbol whose default model's last fit did not converge.
select symbol, 'fit' as topic, 'the last fit did not converge' as warning
from model_fits
semi join symbols using (symbol, model)
group by symbol
having not arg_max(converged, origin)
