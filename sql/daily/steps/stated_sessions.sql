-- One row for each symbol and day of its current history, with the columns that `daily` is made from.
select
    symbol, date, source, open, high, low, close, volume, n_ticks, counts_ticks, slots, slot_minutes,
    early_stop_minutes, is_real_move, load_id, load_file, other_loads, contract, contract_previous_close, prices,
    split as file_split,
    dividend as file_dividend,
    -- A daily bar without an open cannot be split into overnight and session returns.
    slots > 1 or has_open as knows_open,
    -- A series that is modelled by differences has no `price`, so every logarithm of it is NULL.
    coalesce(by_differences, false) as by_differences,
    case when by_differences is not true then close end as price,
    wrong_level and by_differences is not true as wrong_level,
    case when adj_close > 0 and isfinite(adj_close) then adj_close / price end as adj_factor
from (
    from session_stats
    -- Most sources lack some of these.
    union all by name
    select
        null::double as high, null::double as low, null::double as adj_close, null::double as split,
        null::double as dividend, null::bigint as load_id, null::bigint as load_file, null::varchar as contract,
        null::double as contract_previous_close,
        null::struct(load_id bigint, open double, close double, adj_close double)[] as other_loads
    where false
)
left join symbol_rules using (symbol)
where date >= coalesce(history_start, date)
