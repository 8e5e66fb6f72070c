-- One row: what a result file holds.
select
    count(*) as rows,
    min(symbol) as first_symbol,
    max(symbol) as last_symbol,
    min({date}) as first_date,
    max({date}) as last_date
from read_parquet({file}, hive_partitioning = false)
