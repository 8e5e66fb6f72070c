-- One row for each way in which a lake's files store the time, with a file that does so.
select
    case
        when duckdb_type similar to '.*(WITH TIME ZONE|TZ).*' then 'zoned stamps'
        when duckdb_type like 'TIMESTAMP%' then 'stamps with no zone'
        when duckdb_type similar to '.*INT.*|DOUBLE' then 'numbers'
        else lower(duckdb_type)
    end as stored_as,
    min(file_name) as file
from parquet_schema({files})
where lower(name) = lower({column})
group by stored_as
order by file
