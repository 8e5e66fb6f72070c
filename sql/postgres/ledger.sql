-- PostgreSQL. What was published, so that the next publish sends only what differs.
create table {schema}.quantail_tables (
    name text primary key,
    columns text not null,
    source text not null,
    rows bigint not null
);

comment on table {schema}.quantail_tables is 'The tables that `quantail publish` keeps up. Do not edit it.';

create table {schema}.quantail_parts (
    name text,
    part text,
    month date,
    fingerprint bigint not null,
    primary key (name, part, month)
);

comment on table {schema}.quantail_parts is 'A fingerprint of each part of those tables. Do not edit it.'
