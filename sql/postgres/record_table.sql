-- PostgreSQL.
insert into {schema}.quantail_tables (name, columns, source, rows)
values ($1, $2, $3, $4)
on conflict (name) do update set columns = excluded.columns, source = excluded.source, rows = excluded.rows
