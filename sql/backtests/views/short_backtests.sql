from test_results where source = 'short_forecasts'
