-- Whether any stamp is in UTC and past noon, when the next day has begun in some market.
select bool_or(coalesce(offset_ns, 0) = 0 and (wall_ns % {day} + {day}) % {day} >= {noon})
from ({rows})
where cause is null
