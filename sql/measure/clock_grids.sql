-- One row for each day and clock: the slot at which each of its steps ends.
-- The windows have no `order by`: they stream over rows as `unnest` gives them, several times as fast.
with totals as (
    select day, clock, slots, steps, intensity, list_sum(intensity) as total
    from ({intensities})
    join days using (day)
    where total > 0
),

-- Whole units make the running sum exact, so that no day's grid depends on the days beside it.
units as (
    select * exclude (intensity, total), [(share / total * 1e14)::bigint for share in intensity] as units
    from totals
),

numbered as (
    select
        *,
        list_sum(units)::bigint as day_units,
        sum(day_units) over (rows unbounded preceding) - day_units as earlier_units,
        row_number() over () * 10000 as day_offset
    from units
),

slots as (
    select * exclude (units), unnest(units) as units, unnest(range(slots + 1)) as slot from numbered
),

wanted as (
    select
        *,
        (sum(units) over (rows unbounded preceding) - earlier_units)::bigint / day_units as share,
        -- The allowance keeps an exact tie from going either way by rounding.
        if(slot = 0, 0, greatest(ceil(share * steps - 1e-7)::bigint, 1)) as wanted_step
    from slots
),

-- No step may be empty: the clock moves at most one step in a slot, and reaches the last at the close.
-- The offset makes the running minimum start afresh each day.
steps as (
    select
        day,
        clock,
        slot,
        greatest(
            slot + day_offset + min(wanted_step - slot - day_offset) over (rows unbounded preceding),
            steps - slots + slot
        ) as step
    from wanted
),

step_ends as (
    from steps qualify step is distinct from lead(step) over ()
)

select day, clock, list(slot order by slot) as grid from step_ends group by day, clock
union all
select day, 'calendar', [step * slots // steps for step in range(steps + 1)] from day_paths
