-- One row for each bar of the members and days in `wanted_bars`, in order of member and time.
select member, day_row, epoch_us(ts) as ts_us, price, n_ticks::double as ticks, coalesce(volume, 0) as volume
from bars
join wanted_bars using (symbol, date)
where price is not null and date between $first and $last
order by member, ts
