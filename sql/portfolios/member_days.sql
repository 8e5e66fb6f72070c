-- One row for each member of a portfolio and session with a price, in that order. NaN stands for NULL.
-- `step` is the whole move since its last price: a log return, or points where it is modelled by differences.
-- An incomplete session has no close yet, so the last one stands in.
with days as (
    select
        *,
        status = 'incomplete' as is_incomplete,
        if(is_incomplete, previous_close / split, close) as price,
        if(in_points, change, coalesce(ret, gap_ret)) as known_step
    from daily
    join members using (symbol)
)

select
    member,
    (date - date '1970-01-01')::integer as day,
    price,
    coalesce(open, 'nan') as open,
    coalesce(split, 1) as split,
    if(in_points or note = 'roll', 'nan', coalesce(previous_close, 'nan')) as previous_close,
    case
        when not is_incomplete then coalesce(known_step, doubtful_ret, 0)
        when in_points then 0
        else ln(1 + dividend / price)
    end as step,
    coalesce(doubtful_ret, 0) as doubtful_step,
    if(known_step is null, 1, coalesce(gap_sessions, 1))::integer as sessions,
    is_incomplete,
    coalesce(bar_minutes, 1)::integer as bar_minutes,
    coalesce(n_ticks, 0)::double as ticks,
    coalesce(counts_ticks, false) as counts_ticks,
    coalesce(volume, 'nan') as volume
from days
where price > 0 or in_points and price is not null
order by member, day
