-- The rows, with those in an hour that the clocks repeated placed by their order,
-- and those in an hour that the clocks skipped marked as malformed.
with placed as not materialized (
    {rows}
),

doubtful as (
    select
        *,
        wall_ns - ({first_offset}) as first_ns,
        wall_ns - ({second_offset}) as second_ns
    from placed
    where utc_ns is null and cause is null
),

stepped as (
    select *, coalesce(wall_ns {went_back} lag(wall_ns) over night, false)::integer as steps_back
    from doubtful
    window night as (partition by symbol, first_ns // 86400000000000 order by seq {direction})
),

counted as (
    select
        *,
        sum(steps_back) over (night order by seq {direction}) as steps_so_far,
        sum(steps_back) over night as steps_in_all
    from stepped
    window night as (partition by symbol, first_ns // 86400000000000)
)

select * from placed where utc_ns is not null or cause is not null

union all by name

select * exclude (first_ns, second_ns, steps_back, steps_so_far, steps_in_all) replace (
    if(steps_so_far = 0, first_ns, second_ns) as utc_ns,
    case
        when first_ns is null then 'the clocks skipped this time in '
        when steps_in_all > 1 then 'the rows are not in order, and the clocks showed this time twice in '
    end || {zone} || ': ''' || make_timestamp(wall_ns // 1000) || '''' as cause
)
from counted
