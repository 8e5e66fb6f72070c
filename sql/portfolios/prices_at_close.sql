-- One row for each member and close of the portfolio at which the member's market is open: its last bar by then.
select member, session, any_value(day_row) as day_row, arg_max(price, ts) as price, max(epoch_us(ts)) as ts_us
from bars
join open_markets using (symbol, date)
where price is not null and epoch_us(ts) <= close_us
group by all
