-- The wanted symbols' rows from their restarts on. As a constant, the earliest date spares reading older ones.
select own.*
from {rows} as own
join wanted using (symbol)
where date >= cutoff and date >= date '{earliest}'
