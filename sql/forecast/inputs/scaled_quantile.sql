-- One row for each symbol and measured day: the VaR at each level, then the ES.
select symbol, date, quantile_var || quantile_es as figures from day_measures where quantile_var is not null
