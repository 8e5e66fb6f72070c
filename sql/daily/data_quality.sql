-- One row for each symbol and day with a loaded row, session or not. loaded = kept + merged + rejected.
select
    stats.symbol,
    stats.date,
    loaded,
    kept,
    merged,
    loaded - kept - merged as rejected,
    {rules},
    stats.volume,
    out_of_hours_volume,
    late_start_minutes,
    early_stop_minutes,
    empty_minutes,
    longest_gap_minutes,
    longest_stale_minutes,
    suspicion
from session_stats as stats
left join daily using (symbol, date)
