-- What a cleaning task gathers from its batches.
create table traded_minutes (
    day integer,
    minute smallint,
    price double,
    open double,
    has_open boolean,
    volume double,
    n_ticks bigint,
    counts_ticks boolean,
    bar_seconds integer
);
create table rejected (
    day integer, ts_ns bigint, load_id integer, seq bigint, price double, fate utinyint, kind varchar
);
create table fate_counts (day integer, fate fate, ticks bigint, size double);
