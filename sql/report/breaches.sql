-- One row for each breach that is listed, newest first.
select
    symbol,
    level,
    horizon,
    date,
    loss,
    var,
    is_recent,
    horizon = 1 and origin >= first_origin as is_drawn,
    opened.symbol is not null as opens
from listed
left join first_drawn using (symbol)
left join (select symbol, horizon, origin, date from opened) as opened using (symbol, horizon, origin, date)
order by date desc
