-- One row for each symbol, model, level and horizon. The run leaves the default model unnamed.
select
    symbol,
    coalesce(term.model, default_model) as model,
    term.* exclude (model),
    origin,
    term.model is null as is_default
from (select symbol, default_model, origin, unnest(run.terms) as term from horizon_runs)
order by symbol, is_default desc, term.model, term.level, term.horizon
