-- The symbols whose stored sums still hold, each with the first origin to read. The checkpoint must be the same, and
-- no forecast up to it may have been rewritten.
select symbol, coalesce(min(last_origin) filter (source = 'forecasts'), date '0001-01-01')
from ({backtest_sums})
join due_checkpoints using (symbol)
left join input_cutoffs using (symbol, stored_in)
group by symbol
having bool_and(date = checkpoint_date and coalesce(last_origin < cutoff, true))
