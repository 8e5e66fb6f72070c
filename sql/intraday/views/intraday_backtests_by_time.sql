-- Of the longer spans, each half hour has one a day.
with apart as (
    select *, minute // 30 * 30 as sample from intraday_forecasts where ahead = '5m' or minute % 30 = 5
)

select *, sample as half_hour from intraday_tests('apart')
