-- One row for each macro in the main schema of the open file. Ours have a comment that ends with the mark.
select distinct
    function_name,
    if(function_type = 'table_macro', 'macro table', 'macro') as kind,
    coalesce(ends_with(comment, $mark), false) as is_ours
from system.main.duckdb_functions()
where database_name = system.main.current_database() and schema_name = 'main' and not internal
order by function_name
