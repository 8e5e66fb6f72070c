-- One row for each member, origin and level: its default model's forecast, in points if it has no log figure.
select
    (member::bigint << 32) + (origin - date '1970-01-01') as member_and_day,
    list_position($levels::double[], level) - 1 as level_index,
    coalesce(var, var_points) as var,
    coalesce(es, es_points) as es
from (from {forecasts} union all by name select null::double as var_points, null::double as es_points where false)
join members using (symbol, model)
where origin >= $since and coalesce(var, var_points) > 0 and list_contains($levels::double[], level)
