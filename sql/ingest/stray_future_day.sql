-- A day of the new files that lies in the future, and over a year after the symbol's day before it, if there is one.
with days as (
    select symbol, utc_day, min(load_id) filter ({is_new}) as new_load_id
    from ({coverage})
    group by symbol, utc_day
)

select new_load_id, symbol, utc_day, lag(utc_day) over (partition by symbol order by utc_day) as day_before
from days
qualify new_load_id is not null and utc_day > {last_day} and utc_day - day_before > 366
order by new_load_id, symbol, utc_day
limit 1
