-- One row for each portfolio, level and earlier close that the next session is compared with.
select symbol, level, days_back, origin, date, gross, net, var_money as var, es_money as es
from portfolio_days
cross join (values (1), (7)) as spans (days_back)
where origin <= last_origin - days_back
qualify origin = max(origin) over (partition by symbol, days_back)
order by days_back
