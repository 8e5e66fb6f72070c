-- One row for each file of a lake: which of the columns that matter it has, and how it stores each.
select
    file_name,
    coalesce(string_agg(
        lower(name) || case
            when duckdb_type similar to '.*(WITH TIME ZONE|TZ).*' then ' (zoned)'
            when duckdb_type like 'TIMESTAMP%' then ' (with no zone)'
            when duckdb_type = 'VARCHAR' then ' (text)'
            else ''
        end,
        ', ' order by lower(name)
    ) filter (list_contains($columns, lower(name))), 'none of the columns')
from parquet_schema({files})
group by file_name
order by file_name
