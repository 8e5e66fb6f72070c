-- The new states; and where only the last session was redone, the stored one before it.
from states
union all by name
select stored.*
from intraday_states as stored
join (select symbol, min(date) as session from states group by symbol having count(*) = 1) using (symbol)
semi join resumed on resumed.symbol = stored.symbol and resumed.date = session
where stored.date < session
