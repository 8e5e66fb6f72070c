-- One row for each series: its sums, with a hash that changes when a counted day does.
select *, hash(n, last_date, hits, residuals, five_lag_sums, four_lag_sums, errors, last_ret) as fingerprint
from recent_sums
