-- One row for each symbol, level and test.
select * from backtest('{{ ref("forecasts") }}')
