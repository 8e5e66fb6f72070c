from test_results where source = 'early_forecasts'
