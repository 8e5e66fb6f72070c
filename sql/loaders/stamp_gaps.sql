-- One row for each gap between a symbol's neighbouring stamps, counted over the first rows.
with stamps as (
    select symbol, wall_ns - coalesce(offset_ns, 0) as at_ns
    from ({rows})
    where cause is null
    limit 100000
),

gaps as (
    select at_ns - lag(at_ns) over (partition by symbol order by at_ns) as gap_ns from stamps
)

select gap_ns, count(*)
from gaps
where gap_ns > 0
group by gap_ns
order by gap_ns
