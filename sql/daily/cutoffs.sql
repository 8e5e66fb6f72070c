-- One row for each symbol. The session before the changed one is redone, as its status and its forecast's outcome change.
-- A session is judged by the 21 before it, so nothing is read before `first_read`.
select
    symbol,
    max(date, 25) filter (date < task_symbols.cutoff) as earlier,
    coalesce(earlier[1], date '0001-01-01') as cutoff,
    coalesce(earlier[25], date '0001-01-01') as first_read
from task_symbols
left join (select symbol, date from session_stats where close is not null and date >= '{since}') using (symbol)
group by symbol
