-- One row for each symbol and measured day: the VaR at each level, then the ES.
select symbol, date, t_var || t_es as figures from day_measures where t_var is not null
