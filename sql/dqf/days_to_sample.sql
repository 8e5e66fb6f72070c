-- One row for each day of a symbol, or of all if none is named: what the sampler takes.
select symbol, date, ret, a as gh_a, ln(b) as gh_log_b, g as gh_g, h as gh_h
from daily
join gh_fits using (symbol, date)
where symbol = coalesce($symbol::varchar, symbol)
