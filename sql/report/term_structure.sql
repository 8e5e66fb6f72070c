-- One row for each symbol and horizon of its default model.
select symbol, horizon, var, es, var / nullif(sqrt_ratio, 0) as square_root_var, 1 - exp(-var) as fall, status
from term_structure
semi join shown using (symbol)
where is_default and level = getvariable('level')
order by horizon
