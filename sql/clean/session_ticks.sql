-- One row for each tick, with its day. The days are cut into hours, which makes this an equi-join:
-- ten times as fast as a range join.
with hours as (
    select *, unnest(range(start_us // 3600000000, (end_us - 1) // 3600000000 + 1)) as bucket
    from {days}
    where has_intraday_rows
    union all
    -- A daily bar goes by the date on its label, not by an instant. Its bucket lies below all others.
    select *, date - date '1970-01-01' - 1000000000 from {days} where has_daily_bars
),

placed as (
    select
        *,
        -- A bar that ends on a boundary belongs to the time before it.
        case when {kind} = 'bars' then us - 1 else us end as instant,
        {kind} = 'bars' and bar_seconds >= 86400 as is_daily,
        case when {kind} = 'bars' and is_daily then us // 86400000000 - 1000000001 else instant // 3600000000 end as bucket
    from ({ticks})
)

from placed
join hours using ({keys})
-- The kind is repeated so that, for ticks, the planner is left with two plain comparisons.
where {kind} = 'bars' and is_daily or instant >= start_us and instant < end_us
