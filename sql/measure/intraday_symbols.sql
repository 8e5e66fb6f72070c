-- The sessions of the symbols that have anything to measure. Finished daily bars do not, unless they count trades.
with sessions as not materialized ({session_stats})

from sessions
semi join (
    select distinct symbol from sessions where close is not null and (slots > 1 or counts_ticks or early_stop_minutes > 0)
) using (symbol)
