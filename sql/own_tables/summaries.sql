-- One row for each session of a user's bars, named as cleaning names its own.
select
    * exclude (session_minutes, bar_minutes) replace (coalesce(counts_ticks, false) as counts_ticks),
    session_minutes::integer as minutes,
    bar_minutes::integer as slot_minutes,
    false as is_real_move,
    false as is_signed,
    null::double as minutes_left
from summaries
