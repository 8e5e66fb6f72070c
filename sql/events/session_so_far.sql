-- The loaded ticks of a session before an instant, in order, for a live filter that starts in its middle.
with repeated as (
    select load_id, seq
    from rejected_ticks
    where symbol = $symbol and date = $date and rule in ('replaced', 'duplicate', 'coarser_bar')
)

select
    -- A bar belongs to the time before its end.
    ts_ns - $of_bars::integer as known_ns,
    coalesce(price, 0),
    size,
    case when kind = 'quotes' then coalesce(bid, 0) end,
    case when kind = 'quotes' then coalesce(ask, 0) end,
    venue,
    case when condition_scheme = 'taq' then condition end,
    case when condition_scheme = 'lean' then try_cast('0x' || condition as bigint) end,
    correction
from ticks
anti join repeated using (load_id, seq)
where symbol = $symbol and (kind = 'bars') = $of_bars and ts >= make_timestamptz($open_us::bigint)
    and known_ns < $before_ns
order by ts_ns, load_id, seq
