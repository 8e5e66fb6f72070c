-- A portfolio's last two stored closes before a cutoff, the later first.
select date, close from session_stats where symbol = $name and date < $cutoff order by date desc limit 2
