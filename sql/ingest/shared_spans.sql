-- One row for each other load, symbol and UTC day that a new load also covers: the time that they share.
with days as (
    select load_id, symbol, kind, bar_seconds, utc_day, min(first_us) as first_us, max(last_us) as last_us,
        list(load_id * 4294967296 + file) as files
    from {coverage}
    group by all
)

select
    earlier.load_id as earlier_id,
    later.load_id as later_id,
    symbol,
    kind,
    bar_seconds,
    utc_day,
    greatest(earlier.first_us, later.first_us) as from_us,
    least(earlier.last_us, later.last_us) as to_us,
    earlier.files || later.files as files
from (from days where load_id not {is_new}) as earlier
join (from days where load_id {is_new}) as later using (symbol, kind, bar_seconds, utc_day)
-- Downloads that meet at one stamp do not overlap, but a lone stamp amid the other's does.
where from_us < to_us
    or from_us = to_us
        and from_us > least(earlier.first_us, later.first_us)
        and to_us < greatest(earlier.last_us, later.last_us)
