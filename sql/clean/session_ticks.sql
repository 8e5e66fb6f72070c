-- One row for each tick of one kind in `batch_days`, with its day. The days are cut into buckets that
-- never straddle two of them, which makes this an equi-join: ten times as fast as a range join.
with buckets as (
    select *, unnest(range(start_us // $bucket_us, end_us // $bucket_us)) as bucket from batch_days
    union all
    -- A daily bar goes by the date on its label, not by an instant. Its bucket lies below all others.
    select *, date - date '1970-01-01' - 1000000000 from batch_days where $kind = 'bars'
),

ticks as (
    select
        *,
        epoch_us(ts) as us,
        -- A bar that ends on a boundary belongs to the time before it.
        case when $kind = 'bars' then us - 1 else us end as instant,
        $kind = 'bars' and bar_seconds >= 86400 as is_daily
    from ({ticks})
    where kind = $kind and ts between $first_ts and $last_ts and symbol between $first_symbol and $last_symbol
)

select ticks.*, buckets.* exclude (symbol)
from ticks
join buckets
    on ticks.symbol = buckets.symbol
    and bucket = case when is_daily then us // 86400000000 - 1000000001 else instant // $bucket_us end
