-- One row for each file, symbol and UTC day of a load.
with spans as (
    select
        {load_id}::bigint as own_load_id,
        {file} as file,
        symbol,
        kind,
        {weight} as weight,
        coalesce(bar_seconds, 0) as length,
        epoch_us(ts) as end_us,
        end_us - length * 1000000::bigint as start_us
    from ({ticks})
)

select
    own_load_id as load_id,
    file::bigint as file,
    symbol,
    kind,
    length as bar_seconds,
    start_us // 86400000000 as utc_day,
    sum(weight)::bigint as rows,
    min(start_us) as first_us,
    max(end_us) as last_us
from spans
group by own_load_id, file, symbol, kind, length, utc_day
