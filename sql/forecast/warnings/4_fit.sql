-- One row for each symbol whose default model's last fit did not converge.
select distinct symbol, 'fit' as topic, 'the last fit did not converge' as warning from last_forecasts where not converged
