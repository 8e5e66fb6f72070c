-- The league of `contenders`, with the confidence sets in `sets`.
select standings.*, p_value as mcs_p_value, p_value >= 0.1 as in_confidence_set
from league('contenders', since := $since, until := $until) as standings
join sets using (symbol, model, span, level, horizon)
order by symbol, span, level, horizon, rank, pinball, model
