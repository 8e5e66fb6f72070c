-- One row for each portfolio, close and level: what it held, and the gain that followed.
with closes as (
    select symbol, date, sum(gross_exposure) as gross, sum(exposure) as net, sum(pnl) as pnl from holdings group by all
)

select symbol as portfolio, origin, level, forecasts.date, gross, net, pnl
from forecasts
semi join symbols using (symbol, model)
join (select symbol, date as origin, gross, net from closes) using (symbol, origin)
left join (select symbol, date, pnl from closes) using (symbol, date)
where horizon = 1
