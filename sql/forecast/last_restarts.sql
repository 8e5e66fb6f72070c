-- One row for each symbol whose models restarted before its cutoff: the last time.
select symbol, origin, first_date, earlier_days, starts_coarse, was_measured
from ({model_restarts})
join resumed using (symbol)
where origin < cutoff
qualify origin = max(origin) over (partition by symbol)
