-- One row for each level: a symbol's realized risk on its last fitted day, on the best clock that it has.
select date, clock, level, var, es
from realized_risk
where symbol = $symbol and method = 'realized_t' and status = 'ok'
qualify rank() over (order by date desc, clock = 'tripower' desc, clock) = 1
order by level
