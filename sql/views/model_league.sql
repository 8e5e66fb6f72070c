from league('forecasts')
