-- One row for each symbol and session that the model must run through, with its steps and the last close before it.
with wanted as (
    select
        steps.*, calendar, cutoff,
        if(list_contains($with_scenarios::varchar[], symbol), 'scenarios', default_model) as default_model
    from intraday_steps as steps
    join task_symbols using (symbol)
    left join resumed using (symbol)
    where steps.date >= '{since}' and steps.date >= coalesce(resumed.date, steps.date)
)

select wanted.*, earlier.date as origin, earlier.close as last_close
from wanted
asof left join (select symbol, date, close from daily where close is not null) as earlier
    on wanted.symbol = earlier.symbol and wanted.date > earlier.date
