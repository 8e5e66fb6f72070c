-- One quote with both sides, from a feed whose rows carry one. It looks back only, within the day.
with sides as (
    select
        *,
        nullif(bid, {absent}) is not null as has_bid,
        nullif(ask, {absent}) is not null as has_ask
    from ({rows})
),

-- NaN stands for a side with no size, which must not inherit an older one.
carried as (
    select
        * exclude (text),
        last_value(if(has_bid, bid, null) ignore nulls) over so_far as last_bid,
        last_value(if(has_ask, ask, null) ignore nulls) over so_far as last_ask,
        last_value(if(has_bid, coalesce(bid_size, 'nan'), null) ignore nulls) over so_far as last_bid_size,
        last_value(if(has_ask, coalesce(ask_size, 'nan'), null) ignore nulls) over so_far as last_ask_size
    from sides
    window so_far as (partition by symbol, {day} order by utc_ns, seq {direction} rows unbounded preceding)
)

select * exclude (has_bid, has_ask, last_bid, last_ask, last_bid_size, last_ask_size) replace (
    if(has_bid or has_ask, last_bid, bid) as bid,
    if(has_bid or has_ask, last_ask, ask) as ask,
    if(has_bid or has_ask, nullif(last_bid_size, 'nan'), bid_size) as bid_size,
    if(has_bid or has_ask, nullif(last_ask_size, 'nan'), ask_size) as ask_size
)
from carried
