-- One row for each session: the part of `session_stats` that follows from its bars.
select
    * exclude (first_slot, last_slot, priced_slots, empty_slots, still_slots, largest_ratio, minutes_left, is_signed)
    replace (n_ticks::bigint as n_ticks),
    ((first_slot - 1) * slot_minutes)::integer as late_start_minutes,
    greatest(minutes - least(last_slot * slot_minutes, minutes), minutes_left)::integer as early_stop_minutes,
    (minutes - least(coalesce(priced_slots * slot_minutes, 0), minutes))::integer as empty_minutes,
    greatest(empty_slots * slot_minutes, early_stop_minutes)::integer as longest_gap_minutes,
    (still_slots * slot_minutes)::integer as longest_stale_minutes,
    coalesce(largest_ratio > {largest_jump}, false) and not is_real_move and not is_signed as wrong_level
from ({summaries})
