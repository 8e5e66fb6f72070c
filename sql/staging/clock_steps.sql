-- One row for each day, clock and slot: the log price, and the step of that clock in which the slot falls.
with prices as (
    -- Slot 0 is the open, which also stands in until the first trade.
    select day, 0 as slot, 0 as minute, ln(open) as log_price, 0 as volume, 0 as n_ticks from days
    union all
    select day, slot, minute, ln(coalesce(price, open)), bars.volume, bars.n_ticks
    from ({bars}) as bars
    join days using (symbol, date)
),

triples as (
    select
        day,
        slot,
        log_price,
        cbrt((
            (log_price - lag(log_price) over in_day)
            * (lag(log_price) over in_day - lag(log_price, 2) over in_day)
            * (lag(log_price, 2) over in_day - lag(log_price, 3) over in_day)
        ) ^ 2) as triple
    from prices
    semi join (from days where has_tripower) using (day)
    window in_day as (partition by day order by slot)
),

intensities as (
    -- The triples of returns that lie wholly within 15 slots of this one.
    select
        day,
        'tripower'::clock as clock,
        slot,
        log_price,
        sum(triple) over (partition by day order by slot rows between 12 preceding and 15 following) as intensity
    from triples
    union all
    select day, 'volume'::clock, slot, log_price, greatest(prices.volume, 0)
    from prices
    semi join (from days where has_volume) using (day)
    union all
    -- The ticks at this time of day, on all days up to this one.
    select
        day,
        'tick'::clock,
        slot,
        log_price,
        coalesce(earlier_ticks.ticks, 0)
            + sum(prices.n_ticks) over (partition by symbol, minute order by day rows unbounded preceding)
    from prices
    join (select day, symbol from days where has_ticks) using (day)
    left join earlier_ticks using (symbol, minute)
),

shares as (
    select
        * exclude (intensity),
        sum(intensity) over (partition by day, clock order by slot rows unbounded preceding)
            / nullif(sum(intensity) over (partition by day, clock), 0) as share
    from intensities
),

wanted as (
    select
        shares.* exclude (share),
        steps - slots + slot as earliest_step,
        -- The allowance keeps an exact tie from going either way by rounding.
        case when slot = 0 then 0 else greatest(ceil(share * steps - 1e-9)::integer, 1) end as step
    from shares
    join days using (day)
    where share is not null
)

-- No step may be empty: the clock moves at most one step in a slot, and reaches the last at the close.
select
    day,
    clock,
    slot,
    log_price,
    greatest(
        slot + min(step - slot) over (partition by day, clock order by slot rows unbounded preceding),
        earliest_step
    ) as step
from wanted
union all
select day, 'calendar'::clock, slot, log_price, (slot * steps + slots - 1) // slots
from prices
join days using (day)
where has_calendar
