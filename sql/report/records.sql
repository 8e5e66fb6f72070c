-- One row for each symbol, level and horizon of its default model: the verdict on its record, and its light.
select symbol, level, horizon, first_date, n, breaches, verdict, summary, light_days, light_breaches, zone
from own_verdicts
left join own_lights using (symbol, level, horizon)
order by horizon, level
