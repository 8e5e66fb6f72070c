-- One row for each symbol: what has to be known of the whole source before it can be read.
with parsed as (
    select *, cause is null as usable from ({rows})
)

select
    symbol,
    count(*),
    count(cause),
    count(case when usable and offset_ns is null then 1 end),
    count(case when usable and bid > 0 and coalesce(ask, 0) = 0 then 1 end),
    count(case when usable and ask > 0 and coalesce(bid, 0) = 0 then 1 end),
    min(case when usable then wall_ns end),
    max(case when usable then wall_ns end),
    max({touched})
from parsed
group by symbol
