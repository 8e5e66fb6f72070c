-- One row for each of a breach day's rejected ticks within hours, from the farthest from the close, up to a limit.
select symbol, date, epoch(ts) as seconds, strftime(ts, '%H:%M:%S') as time, price, rule
from rejected_ticks
semi join opened_breaches using (symbol, date)
join (select symbol, date, close from daily) using (symbol, date)
where rule != 'out_of_hours'
qualify row_number() over (partition by symbol, date order by abs(price - close) desc nulls last, load_id, seq)
    <= getvariable('ticks')
order by ts, load_id, seq
