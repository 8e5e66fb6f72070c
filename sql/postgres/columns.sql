-- PostgreSQL. One row for each column of each table or view in a schema.
select
    relname::text,
    obj_description(pg_class.oid, 'pg_class'),
    attname::text,
    format_type(atttypid, atttypmod),
    col_description(pg_class.oid, attnum)
from pg_class
join pg_namespace on pg_namespace.oid = relnamespace
join pg_attribute on attrelid = pg_class.oid
where nspname::text = $1 and attnum > 0 and not attisdropped and relkind in ('r', 'p', 'v', 'm', 'f')
order by relname, attnum
