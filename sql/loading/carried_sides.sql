-- One quote with both sides, from a feed whose rows carry one. It looks back only, within the day.
with sides as (
    select
        *,
        case when nullif(bid, {absent}) is not null then struct_pack(price := bid, size := bid_size) end as own_bid,
        case when nullif(ask, {absent}) is not null then struct_pack(price := ask, size := ask_size) end as own_ask
    from ({rows})
),

carried as (
    select
        * exclude (text, own_bid, own_ask),
        last_value(own_bid ignore nulls) over so_far as last_bid,
        last_value(own_ask ignore nulls) over so_far as last_ask,
        own_bid is null and own_ask is null as is_empty
    from sides
    window so_far as (partition by symbol, {day} order by utc_ns, seq {direction} rows unbounded preceding)
)

select * exclude (last_bid, last_ask, is_empty) replace (
    if(is_empty, bid, last_bid.price) as bid,
    if(is_empty, bid_size, last_bid.size) as bid_size,
    if(is_empty, ask, last_ask.price) as ask,
    if(is_empty, ask_size, last_ask.size) as ask_size
)
from carried
