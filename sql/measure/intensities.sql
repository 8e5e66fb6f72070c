-- One row for each day and intrinsic clock: how fast that clock runs in each slot.

-- The ticks at this time of day, on all days up to this one.
with ticks_so_far as (
    select
        day,
        slot,
        coalesce(earlier_ticks.ticks, 0)
            + sum(n_ticks) over (partition by symbol, minute order by day rows unbounded preceding) as ticks
    from ({bars}) as bars
    join (select day, symbol, date from days where counts_ticks) using (symbol, date)
    left join earlier_ticks using (symbol, minute)
)

select day, 'tripower' as clock, tripower_intensity(path).intensity as intensity from day_paths where has_tripower
union all
select day, 'volume', volumes from day_paths semi join (from days where has_volume) using (day)
union all
select day, 'tick', [0] || list(ticks::double order by slot)
from ticks_so_far
semi join (from days where has_ticks) using (day)
group by day
