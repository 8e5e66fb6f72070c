-- The symbols in the report, and their default models' forecasts. The other queries read these and the variables.
create temp table shown as
from symbols
where len(getvariable('symbols')) = 0 or list_contains(getvariable('symbols'), symbol);

create temp table own_forecasts as
from forecasts
semi join shown using (symbol, model);

create temp table headline_forecasts as
select *, row_number() over (partition by symbol order by origin desc) <= getvariable('days') + 1 as is_drawn
from own_forecasts
where level = getvariable('level') and horizon = 1;

create temp table own_tests as
from backtest('own_forecasts');

-- The breaches whose day is shown: the latest of those drawn, and the largest on record.
create temp table opened_breaches as
with placed as (
    select
        symbol,
        date,
        var,
        es,
        ret,
        is_drawn and row_number() over (partition by symbol order by date desc) <= getvariable('latest_breaches')
            as is_recent,
        row_number() over (partition by symbol order by ret / nullif(var, 0), date) as place
    from headline_forecasts
    where ret < -var
)
from placed
where is_recent or place <= getvariable('largest_breaches')
