select standings.*, p_value as mcs_p_value, p_value >= 0.1 as in_confidence_set, date as mcs_date
from league('forecasts') as standings
left join confidence_sets using (symbol, model, span, level, horizon)
