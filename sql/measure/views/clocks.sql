-- One row for each symbol and clock: the days that feed it, and why the others do not.
with days as (
    select symbol, date, volume, counts_ticks, unnest(['calendar', 'tick', 'volume', 'tripower']) as clock
    from daily
),

fed as (
    select distinct symbol, date, clock, true as is_fed from realized_risk where method = 'realized_t'
)

select
    symbol,
    clock,
    count(is_fed) as days,
    count(*) - count(is_fed) as days_left_out,
    min(case
        when is_fed then null
        when clock = 'tick' and not counts_ticks then 'the bars carry no count of trades'
        when clock = 'volume' and coalesce(volume, 0) <= 0 then 'the data has no volume'
        else 'the bars are too coarse'
    end) as reason
from days
left join fed using (symbol, date, clock)
group by symbol, clock
