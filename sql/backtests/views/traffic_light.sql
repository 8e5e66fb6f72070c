from traffic_lights('forecasts')
