from backtest('forecasts')
