-- One row for each of these symbols whose data cannot feed some clock. Daily bars feed none, which needs no saying.
select symbol, string_agg(format('{} ({})', clock, reason), '; ' order by clock) filter (days = 0) as clocks
from clocks
where list_contains($symbols, symbol)
group by symbol
having min(days) = 0 and max(days) > 0
order by symbol
