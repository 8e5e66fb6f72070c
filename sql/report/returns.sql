-- One row for each symbol without a record of forecasts: its last returns, as lists.
with recent as (
    select symbol, date, ret
    from daily
    semi join shown using (symbol)
    anti join (select symbol from headline_forecasts where is_drawn group by symbol having count(var) > 1) using (symbol)
    qualify row_number() over (partition by symbol order by date desc) <= getvariable('days')
)

select symbol, list(date order by date) as dates, list(ret order by date) as ret
from recent
group by symbol
having count(ret) > 1
