-- PostgreSQL. Deletes the rows of the parts that a JSON list names.
delete from {table} as published
using json_to_recordset($1::text::json) as stale (part text, month date)
where {in_part}
