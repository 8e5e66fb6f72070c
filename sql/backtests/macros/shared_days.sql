-- Adds `is_shared` to rows of `typed_forecasts`: whether all rivals are scored that day. Rivals have the same symbol,
-- span, level and horizon. One with no scored day does not hold the others back.
create macro shared_days(relation) as table
with entries as not materialized (
    -- One number is several times quicker to group by than the four columns.
    select *, hash(symbol, span, level, horizon) as contest from query_table(relation)
),

rivals as (
    select contest, bit_xor(hash(date)) as scored_dates from entries where breach is not null group by contest, model
),

-- In most contests all rivals are scored on the same days, and nothing needs counting.
uneven as (
    select contest, count(*) as entered from rivals group by contest having min(scored_dates) != max(scored_dates)
),

unshared as (
    select hash(contest, date) as contest_day
    from entries
    join uneven using (contest)
    where breach is not null
    group by contest, date, entered
    having count(*) < entered
)

select
    * exclude (contest),
    breach is not null and hash(contest, date) not in (from unshared) as is_shared
from entries
