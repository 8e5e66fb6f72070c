-- What a cleaning task gathers from its batches.
create table priced_slots (
    day integer,
    slot smallint,
    price double,
    volume double,
    n_ticks bigint,
    previous_price double,
    previous_slot smallint,
    next_slot smallint
);
create table status_counts (
    day integer, kind varchar, status tick_status, row_count bigint, size double, open double, first_price double, counts_ticks boolean
);
create table rejected (
    day integer, ts_ns bigint, load_id integer, seq bigint, price double, status utinyint, kind varchar
);
