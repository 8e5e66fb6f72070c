-- One row for each symbol and day with a loaded row: what the kernels found, and what the rejected rows tell.
with rejections as (
    select
        day,
        sum(size) filter (status = enum_code('out_of_hours'::tick_status)) as out_of_hours_volume,
        min(price) filter (status = enum_code('non_positive'::tick_status)) as non_positive_price
    from rejected
    join days using (day)
    where kind = source
    group by day
),

-- What the loads that gave way said of the day: a vendor's rebasing shows in it.
displaced as (
    select
        day,
        load_id::bigint as load_id,
        arg_min(open * unit, (ts_ns, seq)) as open,
        arg_max(price * unit, (ts_ns, seq)) as close,
        arg_max(price * adjustment * unit, (ts_ns, seq)) as adj_close
    from rejected
    join days using (day)
    where kind = 'bars' and status in (enum_code('replaced'::tick_status), enum_code('duplicate'::tick_status))
    group by all
),

other_loads as (
    select day, list(struct_pack(load_id, open, close, adj_close) order by load_id) as other_loads
    from displaced
    group by day
)

select
    symbol,
    date,
    source,
    is_real_move,
    is_signed,
    minutes,
    slot_minutes,
    slots,
    summaries.* exclude (day, adjustment) replace (
        contract::varchar as contract,
        dividend * unit as dividend,
        contract_previous_close * unit as contract_previous_close,
        load_id::bigint as load_id,
        load_file::bigint as load_file,
        if(close is null, null, has_open) as has_open,
        if(close is null, null, counts_ticks) as counts_ticks
    ),
    out_of_hours_volume,
    non_positive_price,
    other_loads
from summaries
join labelled_days using (day)
left join rejections using (day)
left join other_loads using (day)
where loaded > 0
