-- The symbols whose stored sums can be continued, each with the first date that they lack. Every row in the sums must be
-- unchanged, every row that they wait for must be among the new ones, and the confidence sets must not be due.
with stored_sets as (
    select distinct symbol, date as renewed from ({confidence_sets})
)

select symbol, max(date) + 1
from ({backtest_sums})
join due_renewals using (symbol)
left join stored_sets using (symbol)
left join input_cutoffs using (symbol, stored_in)
group by symbol, renewal
having max(date) >= renewal
    and bool_and(source != 'forecasts' or renewed is not distinct from renewal)
    and bool_and(cutoff is null or coalesce(settled_origin < cutoff, true) and coalesce(cutoff <= pending_origin, true))
