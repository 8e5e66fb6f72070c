-- A file of a batch in which few gaps between neighbouring rows fit the batch's bar length, if there is one.
with gaps as (
    select
        seq >> {row_bits} as file,
        if(seq = lag(seq) over () + 1 and symbol = lag(symbol) over (), abs(ts_ns - lag(ts_ns) over ()), null) as gap_ns
    from ({ticks})
)

select file from gaps group by file having 4 * count(*) filter ({fits}) < count(gap_ns) limit 1
