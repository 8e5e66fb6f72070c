-- Each member's opens and closes, and its bars on the days in `wanted_bars`, in order of time.
-- A moment is twice the microsecond, plus one for an open: where a market never shuts, it follows the close.
with prices as (
    select member, date, 2 * open_us + 1 as moment, open as price, 0 as ticks, 0 as volume
    from member_sessions
    where open is not null
    union all
    select member, date, 2 * close_us, close, 0, 0 from member_sessions
    union all
    select member, date, 2 * epoch_us(ts), price, n_ticks, coalesce(volume, 0)
    from ({bars})
    join wanted_bars using (symbol, date)
    where price is not null
)

select
    member,
    moment,
    price * growth_factor as growth,
    price * split_factor as worth,
    ticks::double as ticks,
    volume::double as volume
from prices
join member_sessions using (member, date)
order by member, moment, ticks
