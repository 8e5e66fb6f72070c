-- One row for each symbol and day with a loaded row: its prices, and what cleaning did to it.
with openings as (
    select
        day,
        counts_ticks,
        -- A bar's own open is used where it has one.
        open > 0 and isfinite(open) as has_open,
        if(has_open, open, first_price) as open,
        first_price
    from status_counts
    join days using (day)
    where status = 'kept' and kind = source
),

prices as (
    select
        day,
        arg_max(price, slot) as close,
        sum(volume) as volume,
        sum(n_ticks)::bigint as n_ticks,
        min(slot) as first_slot,
        max(slot) as last_slot,
        count(*) as priced_slots,
        max(slot - previous_slot - 1) as empty_slots,
        max(greatest(price / previous_price, previous_price / price)) as largest_ratio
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

statuses as (
    select
        day,
        sum(row_count)::bigint as loaded,
        sum(size) filter (status = 'out_of_hours' and kind = source) as out_of_hours_volume,
        {status_counts}
    from status_counts
    join days using (day)
    group by day
)

select
    symbol,
    date,
    source,
    is_real_move,
    open,
    close,
    has_open,
    volume,
    n_ticks,
    counts_ticks,
    statuses.* exclude (day),
    minutes,
    slot_minutes,
    slots,
    (first_slot - 1) * slot_minutes as late_start_minutes,
    minutes - least(last_slot * slot_minutes, minutes) as early_stop_minutes,
    minutes - least(coalesce(priced_slots * slot_minutes, 0), minutes) as empty_minutes,
    greatest(empty_slots * slot_minutes, early_stop_minutes) as longest_gap_minutes,
    if(close is null, null, greatest(still_slots, slots - coalesce(last_change, 1)) * slot_minutes) as longest_stale_minutes,
    -- No market all but halves or doubles within five minutes, nor moves fivefold within a longer bar.
    coalesce(greatest(largest_ratio, open / first_price, first_price / open) > if(slot_minutes <= 5, 1.9, 5), false)
        and not is_real_move as wrong_level
from days
join statuses using (day)
left join openings using (day)
left join prices using (day)
left join stillness using (day)
order by symbol, date
