from rolling_traffic_lights('forecasts')
