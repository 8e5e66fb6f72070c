-- Hours follow one another from the first mark, which also starts the day's one span to the close.
with apart as (
    select *, 0 as sample
    from intraday_forecasts
    where ahead = '5m' or ahead = '60m' and minute % 60 = 5 or minute = 5
)

from intraday_tests('apart')
