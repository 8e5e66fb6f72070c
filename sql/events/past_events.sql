-- The stored events of one symbol and kind from a number on, and before a day, in order.
select
    isodow(date) - 1 as weekday,
    session_seconds,
    coalesce(case when event = 'price' then threshold end, 'nan') as threshold,
    coalesce(ret, 'nan') as ret,
    coalesce(duration, 'nan') as duration
from {events}
where symbol = $symbol and event = $event and date < $before and seq > $after
order by seq
