-- One row for each symbol whose stored worst year ends before its cutoff, so that only later years can displace it.
select symbol, stressed_es, stressed_from - date '1970-01-01', stressed_until - date '1970-01-01', stressed_n
from ({stressed_risk})
join resumed using (symbol)
where stressed_until < cutoff
