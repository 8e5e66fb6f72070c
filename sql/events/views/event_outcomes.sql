-- Prices move in ticks, so a loss can equal its VaR. That is no breach.
select symbol, event, seq, level, date, ts, var, tar, ret < -var as var_breach, duration > tar as tar_breach
from event_risk
where var is not null and ret is not null
