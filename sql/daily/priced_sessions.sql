-- One row for each symbol and session with a price, and whether its data stops well before the close.
-- Some markets always stop a little early, so "well before" allows for the symbol's usual stopping time.
-- A daily bar stops early only if it is a live price, and then any time before the close counts.
select
    *,
    lead(date) over by_date as next_date,
    slots = 1 and early_stop_minutes > 0 or early_stop_minutes > 30 + if(
        row_number() over by_date > 5,
        median(early_stop_minutes) over (by_date rows between 9 preceding and 1 preceding),
        0
    ) as stops_early
from ({session_stats})
where close is not null
window by_date as (partition by symbol order by date)
