-- A portfolio's last two stored closes before a cutoff, the later first, with its gross exposure at each.
select date, close, (select coalesce(sum(gross_exposure), 0) from holdings where symbol = $name and date = stats.date)
from session_stats as stats
where symbol = $name and date < $cutoff and early_stop_minutes = 0
order by date desc
limit 2
