select symbol, ts, ahead, level, date, minute, minutes_ahead, var, es, ret, ret < -var as breach
from intraday_risk
anti join (from daily where status = 'suspect' and session_ret is null) using (symbol, date)
where var is not null and ret is not null
