-- One row for each symbol, day and optional method: its risk on its paper's best clock, or else the calendar.
select symbol, date, method, list(var order by level) as var, list(es order by level) as es
from variant_risk
where status = 'ok' and clock in ('calendar', if(starts_with(method, 'realized_t'), 'tripower', 'tick'))
group by symbol, date, method, clock
qualify row_number() over (partition by symbol, date, method order by clock = 'calendar') = 1
order by symbol, date, method
