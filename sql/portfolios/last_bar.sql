-- The time of these symbols' last bar with a tick in it.
select epoch_us(max(ts)) from bars where list_contains($symbols, symbol) and date >= $since and n_ticks > 0
