-- One row for each day and clock: the slot at which each of its steps ends.
with intensities as materialized ({intensities})

select day, clock, clock_grid(intensity, steps).grid as grid
from intensities
join days using (day)
where list_sum(intensity) > 0
union all
select day, 'calendar', [step * slots // steps for step in range(steps + 1)] from day_paths
