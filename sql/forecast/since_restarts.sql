-- The rows from each symbol's restart on. As a constant, the earliest date spares reading older ones.
select own.*
from {rows} as own
join first_dates using (symbol)
where date >= first_date and date >= date '{earliest}'
