-- One row for each symbol and level, portfolios first: the next session's risk, and the last session's outcome.
with last_outcomes as (
    select
        symbol,
        level,
        date as origin,
        coalesce(gained(ret), change) as last_gain,
        coalesce(lost(var), var_points) as last_var
    from (from forecasts where horizon = 1 and date >= (select min(origin) from next_risk))
    semi join shown using (symbol, model)
    semi join (select symbol, origin as date from next_risk) using (symbol, date)
)

-- Before the first refresh there are no rows in `latest_risk`.
select
    * replace (
        coalesce(status, 'not refreshed') as status,
        coalesce(lost(var), var_points) as var,
        coalesce(lost(es), es_points) as es,
        if(in_points, last_var, lost(previous_var)) as previous_var,
        gained(short_var) as short_var
    )
from shown
cross join unnest(getvariable('levels')) as chosen (level)
left join next_risk using (symbol, level)
left join last_outcomes using (symbol, level, origin)
order by source is distinct from 'portfolio', symbol, level
