-- One row for each symbol, day and clock: the returns, which sum to the day's open-to-close return.
-- How fast each clock runs in each slot. The calendar's runs evenly.
with clocks as (
    select day, 'calendar' as clock, path, steps, null::double[] as intensity from day_paths
    union all select day, 'tick', path, steps, ticks from day_paths where has_ticks
    union all select day, 'volume', path, steps, volumes from day_paths where has_volume
    union all select day, 'tripower', path, steps, tripower_intensity(path).intensity from day_paths where has_tripower
),

samples as materialized (
    select day, clock, returns_on_clock(path, intensity, steps).returns as returns from clocks
)

select symbol, date, clock, returns, steps, if(returns is null, 'too little activity for this clock', 'ok') as status
from samples
join days using (day)
order by day, clock
