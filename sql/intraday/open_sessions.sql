-- The rows of `latest_intraday_risk` for open sessions, those that have used most of today's VaR first.
select * exclude (ts, priced_at), strftime(make_timestamp(epoch_us(priced_at)), '%H:%M') as time
from latest_intraday_risk
where list_contains($symbols, symbol) and status != 'closed'
order by max(var_used) over (partition by symbol) desc nulls last, symbol, level
