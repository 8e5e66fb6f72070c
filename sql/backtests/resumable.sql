-- The symbols whose stored sums still hold, each with the first origin to read. The checkpoint must be the same, and
-- no forecast up to it may have been rewritten. A young symbol's first ten-day forecasts may be made before the
-- checkpoint and end after it, so that no sums tell of them.
select
    symbol,
    coalesce(
        min(last_origin) filter (source = 'forecasts')
            - if(bool_or(source = 'forecasts' and horizon > 1), 0, {longest_ten_sessions}),
        date '0001-01-01'
    )
from ({backtest_sums})
join due_checkpoints using (symbol)
left join input_cutoffs using (symbol, stored_in)
group by symbol
having bool_and(date = checkpoint_date and coalesce(last_origin < cutoff, true))
