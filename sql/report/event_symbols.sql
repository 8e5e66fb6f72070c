-- One row for each symbol with events turned on and kind of event: the last session with forecasts, or why none has.
select
    symbol,
    event,
    max(date) filter (status = 'ok' and events > 0) as date,
    arg_max(status, date) as status
from event_days
semi join shown using (symbol)
group by symbol, event
order by list_position(['trade', 'price', 'volume'], event)
