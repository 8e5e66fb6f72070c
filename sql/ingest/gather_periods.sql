-- Brings each period's rows together, in any order.
copy (
    select {filled}, date_trunc('{period}', make_timestamp(epoch_us(ts)))::date as start from ({ticks})
) to {folder} (format parquet, partition_by start, dictionary_size_limit 4000)
