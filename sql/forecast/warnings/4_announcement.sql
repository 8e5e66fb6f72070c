-- One row for each symbol with an announcement of its own that can reach the next session.
select
    symbol,
    'announcement' as topic,
    'an announcement' || coalesce(' (' || kind || ')', '') || ' can move the next session'
        || case when multiple > 1 then format(', so its risk is {:.1f} times the usual', multiple) else '' end as warning
from announcement_sizes
semi join last_forecasts using (symbol, origin)
where is_own
