from test_results where source = 'forecasts'
