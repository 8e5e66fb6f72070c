-- Adds `is_shared` to rows of `typed_forecasts`: whether all rivals are scored that day. Rivals have the same symbol,
-- span, level and horizon. One with no scored day does not hold the others back.
create macro shared_days(relation) as table
with entries as not materialized (
    -- One number is several times quicker to group by than the four columns.
    select *, hash(symbol, span, level, horizon) as contest from query_table(relation)
),

rivals as (
    select contest, count(distinct model) as entered from entries where breach is not null group by contest
),

attendance as (
    select contest, date, count(*) as present from entries where breach is not null group by contest, date
),

-- Few days are not shared, so these make the smaller side of a join.
unshared as (
    select contest, date, present from attendance join rivals using (contest) where present < entered
)

select * exclude (contest, present), breach is not null and present is null as is_shared
from entries
left join unshared using (contest, date)
