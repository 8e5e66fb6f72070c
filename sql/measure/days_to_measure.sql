-- One row for each symbol and day to measure, with the clocks that its data can feed.
with wanted as (
    select *, least(coalesce(fixed_steps, greatest(round(minutes / 5), 1)), slots)::integer as steps
    from ({priced_sessions})
    join symbols_to_measure using (symbol)
    -- A day that stops early is incomplete only while it is the last, so it is looked at again.
    where date >= cutoff or stops_early and coalesce(next_date >= cutoff, true)
)

select
    symbol,
    date,
    open,
    slots,
    slot_minutes,
    steps,
    counts_ticks,
    slots >= 4 as has_calendar,
    slots > steps as has_tripower,
    slots > steps and counts_ticks as has_ticks,
    slots > steps and coalesce(volume > 0, false) as has_volume,
    case when stops_early and next_date is null then 'incomplete' when wrong_level then 'suspect' end as problem
from wanted
