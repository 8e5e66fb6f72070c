-- One row for each slot of a session with a price. A price is carried forward, never backward.
with carried as (
    select
        day,
        slot as priced_slot,
        unnest(range(
            case when previous_slot = 0 then 1 else slot end,
            coalesce(next_slot, (minutes + slot_minutes - 1) // slot_minutes + 1)
        ))::integer as slot,
        slot_minutes,
        price,
        volume,
        n_ticks
    from priced_slots
    join days using (day)
),

ends as (
    select *, least(slot * slot_minutes, minutes) as minute from carried join days using (day)
)

select
    symbol,
    make_timestamptz(
        open_us + minute * 60000000::bigint
        + case when minute > morning_minutes then break_end_us - break_start_us else 0 end
    ) as ts,
    date,
    case when slot >= priced_slot then price end as price,
    case when slot = priced_slot then volume when volume is not null then 0 end as volume,
    case when slot = priced_slot then n_ticks else 0 end as n_ticks,
    slot,
    minute
from ends
order by day, slot
