-- Hours follow one another, and a day has one span to the close. Where they start moves with the date, so that every
-- time of day counts alike. The multiplier is a prime, so that each mark has its turn.
with turns as (
    select *, (date - date '1800-01-01') * 7919 as turn, 0 as sample from intraday_forecasts
),

apart as (
    from turns
    where case ahead
        when '5m' then true
        when '60m' then minute // 5 % 12 = turn % 12
        else minute // 5 = 1 + turn % ((minute + minutes_ahead - 1) // 5)
    end
)

from intraday_tests('apart')
