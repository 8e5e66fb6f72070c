-- One row for each announcement that is due, for a symbol or for one that a portfolio holds. `member` is NULL for
-- one that concerns the whole market. One on the day of the last close can still move the next session.
with last_closes as (
    select distinct symbol, origin from next_risk
),

concerned as (
    select symbol, member, exposure from next_money where horizon = 1 and exposure != 0
    union
    select symbol, unnest([symbol, null]), null from shown
)

select distinct concerned.symbol, member, exposure, date, kind
from concerned
join last_closes using (symbol)
join announcements on announcements.symbol is not distinct from member
where date between origin and origin + getvariable('announcement_days')
    and (date > origin or time::time is distinct from time '00:00')
order by date, abs(exposure) desc nulls first, member, kind
