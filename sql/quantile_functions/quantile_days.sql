-- One row for each symbol and day, counted as the daily models count them, so that refits fall on the same origins.
select symbol, date, next_session, a, b, g, h, quantiles, row_number() over by_date - 1 as day
from daily
-- Without any file, gh_fits has its published columns only.
left join (from gh_fits union all by name select null::double[] as quantiles where false) using (symbol, date)
where daily.status != 'incomplete'
window by_date as (partition by symbol order by date)
