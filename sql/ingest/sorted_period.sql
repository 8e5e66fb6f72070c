-- One period's ticks in stored order. Constant columns join after the sort, which they would slow.
with sorted as (
    select {varying}
    from ({ticks})
    where seq between {first_seq} and {last_seq} and epoch_us(ts) between {first_us} and {last_us}
    order by {order}
)

select {load_id}::bigint as load_id, {columns} from sorted
