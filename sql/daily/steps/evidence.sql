-- One row for each session with a large overnight move, or a high or low far beyond its open and close:
-- its range and its turnover, as multiples of their medians over the 20 sessions before.
with activity as not materialized (
    select
        symbol,
        position,
        case when low > 0 and high > low then ln(high / low) end as day_range,
        case when volume > 0 then price * volume end as turnover
    from linked_sessions
),

usual as (
    select symbol, wanted.position, median(day_range) as usual_range, median(turnover) as usual_turnover
    from (
        select symbol, position, unnest(range(position - 20, position)) as earlier
        from moves
        where overnight_ratio > 1.35 or spike > 0.2
    ) as wanted
    join (select * rename (position as earlier) from activity) using (symbol, earlier)
    group by all
    having count(*) >= 5
)

select symbol, position, day_range / usual_range as range_multiple, turnover / usual_turnover as turnover_multiple
from usual
join activity using (symbol, position)
