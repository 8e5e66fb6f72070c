-- One row for each series whose sums start afresh, rivals together: its losses up to the symbol's day of renewal.
with known as (
    select *, len(list_filter(league_dates, lambda day: day <= renewal)) as n
    from continued_days
    join renewals using (symbol)
    where source = 'forecasts'
)

select symbol, model, span, level, horizon, renewal as date, pinball[:n] as pinball, fz0[:n] as fz0
from known
order by symbol, span, level, horizon, model
