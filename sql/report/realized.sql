-- One row for each symbol without a forecast and level: the realized risk of the last session that has one.
-- The clock is the one that `quantail run` prints.
select symbol, date, clock, level, lost(var) as var, lost(es) as es
from realized_risk
semi join (from shown anti join (from drawn where var is not null) using (symbol)) using (symbol)
where method = 'realized_t' and status = 'ok'
qualify dense_rank() over (partition by symbol order by date desc, clock = 'tripower' desc, clock, steps) = 1
order by level
