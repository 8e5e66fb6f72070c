-- One row for each forecast that its symbol's stored sums lack, with its losses if it has rivals.
select
    series,
    date <= checkpoint_date as is_settled,
    origin, date, breach, ret, var, es,
    case when source = 'forecasts' then pinball_loss(ret, var, level) end as pinball,
    case when source = 'forecasts' then fz0_loss(ret, var, es, level) end as fz0
from typed_rows
join checkpoints using (symbol)
where date > checkpoint_date or date <= checkpoint_date and not is_resumed
