-- One row for each symbol, or part of one: counts of rows, malformed rows and one-sided quotes, and the span of time.
with parsed as (
    select *, cause is null as usable from ({rows})
)

select
    symbol,
    {parts}
    count(*) as rows,
    count(cause) as bad,
    count(case when usable and offset_ns is null then 1 end) as naive,
    count(case when usable and bid > 0 and coalesce(ask, 0) = 0 then 1 end) as only_bids,
    count(case when usable and ask > 0 and coalesce(bid, 0) = 0 then 1 end) as only_asks,
    min(case when usable then wall_ns end) as first_ns,
    max(case when usable then wall_ns end) as last_ns,
    max({touched}) as touched
from parsed
group by all
