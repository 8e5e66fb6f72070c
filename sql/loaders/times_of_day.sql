-- One row for each time of day among daily bars, with the number of days that have it, counted up to two.
select (wall_ns % {day} + {day}) % {day} as clock, 1 + (min(wall_ns) < max(wall_ns))::integer
from ({rows})
where cause is null
group by clock
