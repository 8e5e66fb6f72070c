-- Rows of `typed_forecasts`, with `breach` set to NULL on all but every k-th forecast of a series, so that no
-- two scored returns share a session. Without `origin`, the usual gap between the dates says how they overlap.
create macro without_overlap(relation) as table
with all_horizons as not materialized (
    from query_table(relation)
),

spaced as (
    select
        *,
        count(breach) over (in_series rows unbounded preceding) as place,
        date - lag(date) over in_series as gap,
        count(*) over (in_series range greatest(date - origin - 1, 0) preceding) as ending_within
    from all_horizons
    where horizon > 1
    window in_series as (partition by symbol, model, span, level, horizon order by date - date '1970-01-01')
),

strides as (
    select
        *,
        median(gap) over whole as usual_gap,
        case
            when bool_and(origin is not null) over whole then max(ending_within) over whole
            when coalesce(usual_gap, horizon) >= horizon then 1
            else ceil(horizon / greatest(floor(usual_gap * 5 / 7), 1))
        end::bigint as stride
    from spaced
    window whole as (partition by symbol, model, span, level, horizon)
)

from all_horizons
where horizon <= 1
union all
select * exclude (place, gap, ending_within, usual_gap, stride)
    replace (case when (place - 1) % stride = 0 then breach end as breach)
from strides
