-- One row for each symbol, level and one-day model: its place, and its recent breaches.
select symbol, level, model, span, n, rank, fz0, in_confidence_set, light_days, light_breaches, zone
from model_league
semi join shown using (symbol)
left join all_lights using (symbol, model, span, level, horizon)
where horizon = 1 and n > 0
order by span, rank nulls last, pinball, model
