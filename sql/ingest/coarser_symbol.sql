-- A symbol whose bars all lie on a coarser grid than their stated length, if there is one.
with positions as (
    select symbol, bar_seconds, epoch_us(ts) // (bar_seconds * 1000000::bigint) as position from ({ticks})
)

select symbol, bar_seconds
from positions
where bar_seconds < 86400
group by symbol, bar_seconds
having count(*) >= 30
    and (min(position % 2) = max(position % 2) or min(position % 3) = max(position % 3) or min(position % 5) = max(position % 5))
order by symbol
limit 1
