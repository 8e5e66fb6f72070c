-- As `priced_sessions`, for the symbols of finished daily bars: none stops early, so no earlier one is needed.
select *, null::date as next_date, false as stops_early
from ({session_stats})
anti join intraday_symbols using (symbol)
where date >= '{since}' and close is not null
