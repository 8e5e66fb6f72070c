-- One row for each slot of a session with a price. A price is carried forward, never backward.
with in_order as (
    from priced_slots order by day, slot
),

carried as (
    select
        in_order.* exclude (slot),
        days.* exclude (day),
        slot as priced_slot,
        unnest(range(if(previous_slot = 0, 1, slot), coalesce(next_slot, slots + 1)))::smallint as slot
    from in_order
    join days using (day)
),

ends as (
    select *, least(slot * slot_minutes, minutes)::smallint as minute from carried
)

select
    symbol,
    make_timestamptz(
        open_us + minute * 60000000::bigint + if(minute > morning_minutes, break_end_us - break_start_us, 0)
    ) as ts,
    date,
    case when slot >= priced_slot then price end as price,
    case when slot = priced_slot then volume when volume is not null then 0 end as volume,
    case when slot = priced_slot then n_ticks else 0 end as n_ticks,
    slot,
    minute
from ends
