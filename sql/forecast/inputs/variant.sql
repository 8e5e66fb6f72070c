-- One row for each symbol and day that an optional method measured: the VaR at each level, then the ES.
select symbol, date, var || es as figures from variant_measures where method = {method}
