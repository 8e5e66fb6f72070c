with losses as (
    select symbol, model, span, level, horizon, shared_n as n, pinball, fz0 from series_results where source = 'forecasts'
)

select standings.*, p_value as mcs_p_value, p_value >= 0.1 as in_confidence_set, date as mcs_date
from ranked_by_fz0('losses') as standings
left join confidence_sets using (symbol, model, span, level, horizon)
