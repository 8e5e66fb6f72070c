-- One row for each minute that has a clean tick. `position` is the tick's place in time, ties resolved.
select
    day,
    minute,
    arg_max(price, position) as price,
    -- A bar's own open, where it has one; NaN stands for NULL in these columns.
    arg_min(case when {open} > 0 and isfinite({open}) then {open} else price end, position) as open,
    bool_or(isfinite({open})) as has_open,
    sum(size) filter (isfinite(size)) as volume,
    sum(case when isfinite({trade_count}) then {trade_count} else 1 end)::bigint as n_ticks,
    bool_and(isfinite({trade_count})) as counts_ticks,
    min({bar_seconds})::integer as bar_seconds
from cleaned
-- A repeated bar is the same bar again, where trades on one stamp are separate trades.
where fate = enum_code('kept'::fate) or fate = enum_code('merged'::fate) and $kind != 'bars'
group by day, minute
