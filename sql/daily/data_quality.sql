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
    case
        when doubt != 'after a wrong price level' then doubt
        when note = 'split held back' then 'the recorded split does not fit'
    end as suspicion,
    non_positive_price
from (from session_stats union all by name select null::double as non_positive_price where false) as stats
left join daily using (symbol, date)
