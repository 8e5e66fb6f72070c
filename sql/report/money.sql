-- One row for each portfolio, horizon and position, from the largest part of ES.
select portfolio as symbol, symbol as position, * exclude (portfolio, symbol)
from portfolio_risk
where level = getvariable('level') and portfolio in (select symbol from shown)
order by horizon, es_contribution desc nulls last, position
