from series_results where source = 'forecasts'
