-- One period's ticks in stored order. Empty columns join after the sort, which they would slow severalfold.
with sorted as (
    select {filled}
    from ({ticks})
    where seq between {first_seq} and {last_seq} and epoch_us(ts) between {first_us} and {last_us}
    order by symbol, ts_ns, seq
)

select {load_id}::bigint as load_id, {columns} from sorted
