-- One row for each day and intrinsic clock: how fast that clock runs in each slot.
with powers as (
    select day, list_transform(path, lambda price, i: abs(price - path[i - 1]) ^ (2 / 3)) as powers
    from day_paths
    where has_tripower
),

triples as (
    select day, list_transform(powers, lambda power, i: coalesce(power * powers[i - 1] * powers[i - 2], 0)) as triples
    from powers
),

-- A moving sum of 28 is taken as seven sums of four: slicing a list inside a lambda is 25 times as slow.
padded as (
    select day, len(triples) as length, repeat([0::double], 12) || triples || repeat([0::double], 15) as t from triples
),

fours as (
    select day, length, [t[i] + t[i + 1] + t[i + 2] + t[i + 3] for i in range(1, length + 25)] as f from padded
),

-- The ticks at this time of day, on all days up to this one.
ticks_so_far as (
    select
        day,
        slot,
        coalesce(earlier_ticks.ticks, 0)
            + sum(n_ticks) over (partition by symbol, minute order by day rows unbounded preceding) as ticks
    from ({bars}) as bars
    join (select day, symbol, date from days where counts_ticks) using (symbol, date)
    left join earlier_ticks using (symbol, minute)
)

-- The triples of returns that lie wholly within 15 slots of this one.
select
    day,
    'tripower' as clock,
    [f[i] + f[i + 4] + f[i + 8] + f[i + 12] + f[i + 16] + f[i + 20] + f[i + 24] for i in range(1, length + 1)]
        as intensity
from fours
union all
select day, 'volume', volumes from day_paths semi join (from days where has_volume) using (day)
union all
select day, 'tick', [0] || list(ticks::double order by slot)
from ticks_so_far
semi join (from days where has_ticks) using (day)
group by day
