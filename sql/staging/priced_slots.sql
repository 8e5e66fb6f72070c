-- One row for each slot of a session that has a price. A slot is a minute, or a bar where bars are longer.
with lengths as (
    select day, least(greatest(min(bar_seconds) // 60, 1), any_value(minutes)) as slot_minutes
    from traded_minutes
    join days using (day)
    group by day
),

slots as (
    select day, minute::integer as slot, price, open, volume, n_ticks
    from traded_minutes
    where day in (select day from lengths where slot_minutes = 1)
    union all
    select
        day,
        (minute + slot_minutes - 1) // slot_minutes as slot,
        arg_max(price, minute),
        arg_min(open, minute),
        sum(volume order by minute),
        sum(n_ticks)::bigint
    from traded_minutes
    join lengths using (day)
    where slot_minutes > 1
    group by all
)

select
    slots.* exclude (open),
    slot_minutes,
    lag(price, 1, open) over in_session as previous_price,
    lag(slot, 1, 0) over in_session as previous_slot,
    lead(slot) over in_session as next_slot
from slots
join lengths using (day)
window in_session as (partition by day order by slot)
