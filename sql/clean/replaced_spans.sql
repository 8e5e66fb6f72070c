-- One row for each UTC day of a load made with --replace: the time in which it displaces earlier loads.
select
    load_id,
    symbol,
    kind,
    bar_seconds,
    utc_day,
    min(min(first_us)) over whole_load + bar_seconds * 1000000::bigint as first_us,
    max(max(last_us)) over whole_load as last_us
from {coverage}
group by load_id, symbol, kind, bar_seconds, utc_day
window whole_load as (partition by load_id, symbol, kind, bar_seconds)
