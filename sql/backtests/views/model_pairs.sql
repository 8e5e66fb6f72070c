from compare_models('forecasts')
