-- The rows of `contenders`, with an outcome only on the days that the league scores.
select * replace (case when breach is not null then ret end as ret, null::date as origin)
from shared_forecasts('contenders', $since, $until)
