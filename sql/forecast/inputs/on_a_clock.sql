-- One row for each symbol and day that a method measured on one clock: the VaR at each level, then the ES.
select symbol, date, list(var order by level) || list(es order by level) as figures
from realized_risk
where method = {method} and clock = {clock}
group by symbol, date
having bool_and(status = 'ok')
