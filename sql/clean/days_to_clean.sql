-- One row for each symbol and day to clean. Days that lie in the same file are
-- neighbours, so that a file is read about once, whether it holds one symbol or one day.
with candidates as (
    select
        coverage.*,
        calendar,
        source,
        cutoff,
        -- A daily bar goes by the date on its label. Other rows of a UTC day may belong to the days around it.
        date '1970-01-01' + utc_day::integer + unnest(if(bar_seconds >= 86400, [0], [-1, 0, 1, 2])) as date
    from {coverage} as coverage
    join symbols_to_clean using (symbol)
),

spans as materialized (
    select
        symbol,
        calendar,
        date,
        kind,
        load_id,
        load_id * 4294967296 + file as file,
        bar_seconds,
        kind = source as is_source,
        first_us,
        last_us,
        rows * (least(last_us, end_us) - greatest(first_us, start_us) + 1) / (last_us - first_us + 1) as ticks
    from candidates
    join calendar_days using (calendar, date)
    where date >= cutoff and start_us + (kind = 'bars')::integer <= last_us and first_us < end_us
),

totals as materialized (
    select
        symbol,
        calendar,
        date,
        sum(ticks) as ticks,
        min(if(is_source, bar_seconds, null)) as bar_seconds,
        bool_or(bar_seconds >= 86400) as has_daily_bars,
        bool_or(coalesce(bar_seconds, 0) < 86400) as has_intraday_rows,
        bool_or(kind = 'bars' and bar_seconds < 86400) as has_intraday_bars,
        min(file) as first_file,
        min(kind) as first_kind,
        min(file) < max(file) or min(kind) < max(kind) as is_scattered
    from spans
    group by all
),

-- Lists and windows are slow, so only the days that lie in several files, or have several kinds, go through them.
parts as (
    select symbol, date, kind, load_id, min(first_us) as first_us, max(last_us) as last_us, list(file) as files
    from spans
    semi join (from totals where is_scattered) using (symbol, date)
    group by all
),

compared as (
    select
        *,
        -- A bar's span starts where the bar before it ends.
        first_us + (kind = 'bars')::integer <= max(last_us) over (
            partition by symbol, date, kind order by first_us, load_id rows between unbounded preceding and 1 preceding
        ) as has_overlap
    from parts
),

scattered as (
    select
        symbol,
        date,
        list_distinct(flatten(list(files))) as files,
        list(distinct kind) as kinds,
        bool_or(has_overlap) as has_overlap
    from compared
    group by all
),

days as (
    select
        totals.* exclude (first_kind, is_scattered, has_intraday_bars),
        coalesce(files, [first_file]) as files,
        coalesce(kinds, [first_kind]) as kinds,
        coalesce(has_overlap, false) or has_daily_bars and has_intraday_bars as has_overlap
    from totals
    left join scattered using (symbol, date)
)

select
    days.*,
    rules,
    source,
    is_signed,
    coalesce(list_product([change.factor for change in unit_changes if change.since <= date]), 1) as unit,
    open_us,
    close_us,
    close_us + (auction_minutes * 6e7)::bigint as auction_end_us,
    break_start_us,
    break_end_us,
    start_us,
    end_us,
    minutes,
    morning_minutes,
    least(greatest(bar_seconds // 60, 1), minutes) as slot_minutes,
    (minutes + slot_minutes - 1) // slot_minutes as slots,
    list_contains(bad_days, date) as is_bad_day,
    list_contains(real_moves, date) as is_real_move,
    coalesce(slots, 0) as bars
from days
join symbols_to_clean using (symbol, calendar)
join calendar_days using (calendar, date)
order by rules, first_file, symbol, date
