-- One row for each symbol and one-day model: its place, and its recent breaches.
with standings as (
    from model_league where level = getvariable('level') and horizon = 1
),

lights as (
    select symbol, model, span, n as light_days, breaches, zone
    from traffic_light
    where level = getvariable('level') and horizon = 1
)

select *
from standings
semi join shown using (symbol)
left join lights using (symbol, model, span)
where n > 0
order by span, rank nulls last, pinball, model
