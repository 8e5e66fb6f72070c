insert into fate_counts
select day, enum_range(null::fate)[fate + 1], ticks, size
from (
    select day, fate, count(*) as ticks, sum(size) filter (isfinite(size)) as size
    from cleaned
    group by day, fate
)
