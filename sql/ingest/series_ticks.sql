-- One row of a continuous series: a tick of the contract that it follows in that session.
select {columns}
from (
    select
        ticks.* replace (
            {first_seq} + row_number() over (order by ts_ns, load_id, seq) as seq,
            root as symbol,
            null::varchar as root,
            null::double as adj_close,
            legs.contract as contract,
            legs.previous_close as contract_previous_close,
            {restated}
        )
    from contract_ticks as ticks
    join legs on legs.date = ticks.date and legs.source = ticks.symbol
    where us > {after_us}
)
