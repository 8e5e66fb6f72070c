-- One row for each session of a portfolio and member: whether the member's price at that close is known.
-- It is, if the last session that the member's market opened has data up to then.
with own_sessions as (
    select date, close_us, lag(close_us) over (order by date) as previous_close_us
    from calendar_days
    where calendar = $calendar and open_us is not null
),

pairs as (
    select own.*, member, markets.date as member_date
    from (from own_sessions cross join members) as own
    asof left join (from calendar_days where open_us is not null) as markets
        on own.calendar = markets.calendar and own.close_us > markets.open_us
)

select
    coalesce(first_price_us <= pairs.close_us, false) as has_data,
    coalesce(stops_us < least(pairs.close_us, priced.close_us) - 1800000000, false) as stops_early,
    coalesce(
        is_suspect and priced.close_us > previous_close_us
            or suspect_days > lag(suspect_days) over (partition by pairs.member order by pairs.date),
        false
    ) as is_suspect,
    coalesce(slot_minutes, 1) as slot_minutes,
    coalesce(counts_ticks, false) as counts_ticks,
    coalesce(has_volume, false) as has_volume,
    open is not null as has_open
from pairs
left join member_sessions as priced on priced.member = pairs.member and priced.date = member_date
order by pairs.date, pairs.member
