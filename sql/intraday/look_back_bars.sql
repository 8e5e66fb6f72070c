-- One row for each minute with a tick. `new_rows` has a row for each of the `days`, with lists.
with priced as (
    select day, unnest(known_at) as minute, exp(unnest(prices)) as price, unnest(unconfirmed) as unconfirmed
    from new_rows
)

select
    symbol,
    date,
    -- The last minute ends just before the close, so that the official close is what stands overnight.
    make_timestamptz(least(
        open_us + minute * 60000000 + if(minute > morning_minutes, break_end_us - break_start_us, 0), close_us - 1
    )) as ts,
    price,
    unconfirmed
from priced
join days using (day)
where isfinite(price)
order by symbol, ts
