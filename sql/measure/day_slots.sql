-- One row for each slot of a day. The open stands in until the first trade.
select
    day,
    slot::smallint as slot,
    ln(coalesce(price, days.open)) as log_price,
    greatest(bars.volume, 0) as volume,
    minute::smallint as minute,
    n_ticks
from ({bars}) as bars
join days using (symbol, date)
