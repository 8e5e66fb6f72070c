-- One row for each symbol and day with a loaded row: its prices, and what cleaning did to it.
with prices as (
    select
        day,
        arg_min(open, minute) as open,
        arg_max(price, minute) as close,
        bool_or(has_open) as has_open,
        sum(volume) as volume,
        sum(n_ticks)::bigint as n_ticks,
        bool_and(counts_ticks) as counts_ticks,
        min(minute) as first_minute,
        max(minute) as last_minute
    from traded_minutes
    group by day
),

coverage as (
    select
        day,
        any_value(slot_minutes) as slot_minutes,
        count(*) as priced_slots,
        max(slot - previous_slot - 1) as empty_slots,
        max(abs(ln(price / previous_price))) filter (price != previous_price) as largest_move
    from priced_slots
    group by day
),

changes as (
    select day, slot, slot - lag(slot, 1, 0) over (partition by day order by slot) - 1 as still_slots
    from priced_slots
    where price != previous_price
),

stillness as (
    select day, max(still_slots) as still_slots, max(slot) as last_change from changes group by day
),

fates as (
    select
        day,
        sum(ticks)::bigint as loaded,
        sum(size) filter (fate = 'out_of_hours') as out_of_hours_volume,
        {fate_counts}
    from fate_counts
    group by day
)

select
    symbol,
    date,
    source,
    open_us is not null as has_session,
    is_real_move,
    prices.* exclude (day),
    fates.* exclude (day),
    minutes,
    slot_minutes,
    (minutes + slot_minutes - 1) // slot_minutes as slots,
    minutes - least(coalesce(priced_slots * slot_minutes, 0), minutes) as empty_minutes,
    greatest(empty_slots * slot_minutes, minutes - last_minute) as longest_gap_minutes,
    greatest(still_slots, slots - coalesce(last_change, 1)) * slot_minutes as longest_stale_minutes,
    minutes - last_minute > 30 as stops_early,
    -- No market all but halves or doubles within five minutes, nor moves fivefold within a longer bar.
    coalesce(largest_move > ln(case when slot_minutes <= 5 then 1.9 else 5 end), false)
        and not is_real_move as wrong_level
from days
join fates using (day)
left join prices using (day)
left join coverage using (day)
left join stillness using (day)
order by symbol, date
