-- One row for each stored forecast that its symbol's stored sums lack, with its losses if it has rivals.
select
    hash(stored_in, symbol, model, span, level, horizon) as series,
    date <= checkpoint_date as is_settled,
    typed.*,
    case when source = 'forecasts' then pinball_loss(ret, var, level) end as pinball,
    case when source = 'forecasts' then fz0_loss(ret, var, es, level) end as fz0
from ({typed}) as typed
join checkpoints using (symbol)
where date > checkpoint_date or date <= checkpoint_date and not is_resumed
