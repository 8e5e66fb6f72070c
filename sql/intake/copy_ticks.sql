-- Periods are of UTC, so that a corrected calendar moves no file. Longer periods suit sparser data.
copy (
    select {load_id}::bigint as load_id, *, date_trunc('{period}', make_timestamp(epoch_us(ts)))::date as {period}
    from ({ticks})
) to {folder} (
    {options},
    partition_by ({period}),
    order_by (symbol, ts_ns, seq),
    filename_pattern '{name}_{{i}}',
    overwrite_or_ignore,
    return_files
)
