-- One row for each symbol: counts of rows, malformed rows and one-sided quotes, and the span of time.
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
