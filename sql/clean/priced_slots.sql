-- One row for each slot of a session with a clean price. A slot is a minute, or a bar where bars are longer.
-- In `cleaned`, `position` is a tick's place in time with ties resolved, and NaN stands for NULL.
with slots as (
    select
        day,
        slot,
        arg_max(price, position) as price,
        sum(if(isnan(size), null, size)) as volume,
        sum(if(isnan({trade_count}), 1, {trade_count}))::bigint as n_ticks
    from cleaned
    semi join (from batch_days where source = $kind) using (day)
    -- A repeated bar is the same bar again, whereas trades on one stamp are separate trades.
    where status <= enum_code(if($kind = 'bars', 'kept', 'merged')::tick_status)
    group by day, slot
)

select
    *,
    lag(price) over in_session as previous_price,
    lag(slot, 1, 0) over in_session as previous_slot,
    lead(slot) over in_session as next_slot
from slots
window in_session as (partition by day order by slot)
