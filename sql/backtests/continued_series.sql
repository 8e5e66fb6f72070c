-- One row for each series that has earlier sums, or further forecasts on one side of its symbol's checkpoint.
with joined as (
    select
        series, stored_in, source, symbol, model, span, level, horizon,
        greatest(earlier.last_origin, further.last_origin) as last_origin,
        coalesce(earlier.days_left_out, 0) + coalesce(further.days_left_out, 0) as days_left_out,
        coalesce(further_scored, 0) as further,
        coalesce(scored, 0) as earlier_scored,
        shared
    from (from further_counts where {side}) as further
    full join {earlier} as earlier using (stored_in, source, symbol, model, span, level, horizon)
)

select
    * exclude (shared),
    earlier_scored + further as scored,
    dense_rank() over (order by source, symbol, span, level, horizon) as contest,
    -- Only the models in `forecasts` are each other's rivals. One with no scored day does not hold the others back.
    count(*) filter (source = 'forecasts' and earlier_scored + further > 0) over contest as rivals,
    -- A new rival shares no earlier day.
    shared is null or bool_or(earlier_scored = 0 and further > 0) over contest as starts_league,
    if(starts_league, 0, shared) as earlier_shared
from joined
window contest as (partition by source, symbol, span, level, horizon)
order by source, symbol, span, level, horizon, model
