-- One row for each symbol and reason why its next figure is provisional, besides `daily.doubtful_ret`.
with last_days as (
    select
        symbol,
        max(date) filter (status != 'incomplete') as origin,
        max(date) filter (status = 'incomplete') as incomplete_day,
        max(date) filter (note = 'long gap') as long_gap_day,
        max(date) filter (note in ('split held back', 'dividend held back')) as held_back_day,
        max(date) filter (coalesce(move, change) != 0) as last_change,
        max(date, 5) filter (status != 'incomplete') as last_five
    from daily
    where source != 'portfolio'
    group by symbol
),

-- A zero is mostly a vendor's blank. A negative price puts the whole series in question, while models still see it.
unusable as (
    select
        symbol,
        arg_max(format('a price of {:g} on {} is not above zero', price, date), date)
            filter (price is not null and date > origin - case when price < 0 then 2900 else 90 end) as non_positive,
        max(date) filter (date > origin and price is null) as rejected_day
    from unusable_days
    join last_days using (symbol)
    group by symbol
),

listed as (
    select
        symbol,
        unnest([
            non_positive,
            'the session of ' || rejected_day || ' was rejected, so the forecast is older than the data',
            'the session of ' || incomplete_day || ' is incomplete, so the forecast is older than the data',
            case when is_stale then 'the data has changed since the last refresh' end,
            case when last_change < last_five[5] then 'the price has not changed since ' || last_change end,
            case when long_gap_day > origin - 365
                then 'prices resume on ' || long_gap_day || ' after over 60 sessions, perhaps for another company' end,
            case when held_back_day > origin - 30
                then 'the action of ' || held_back_day || ' does not fit the prices' end
        ]) as reason
    from last_days
    join symbols using (symbol)
    left join unusable using (symbol)
)

from listed where reason is not null
union all
-- In its last half hour a session counts as complete, though its five-minute marks show that it is still open.
select distinct symbol, 'the session of ' || date || ' is incomplete, so its last price stands in for the close'
from intraday_last_marks
join last_days using (symbol)
where date = origin and status != 'closed' and ahead = 'close' and minutes_ahead > 5
