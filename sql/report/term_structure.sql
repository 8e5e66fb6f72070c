-- One row for each symbol, level and horizon of its default model.
select
    symbol,
    level,
    horizon,
    lost(var) as var,
    lost(es) as es,
    lost(term_structure.var / nullif(sqrt_ratio, 0)) as square_root_var,
    status
from term_structure
semi join (from shown where source is distinct from 'portfolio') using (symbol)
where is_default
union all
select distinct
    symbol,
    level,
    horizon,
    var_money,
    es_money,
    sqrt(horizon) * first(var_money) over (partition by symbol, level order by horizon),
    status
from next_money
order by horizon
