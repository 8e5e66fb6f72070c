-- How far the log ratios of two downloads' prices can vary through rounding alone, near this price.
create macro rounding_error(price) as least(0.0001 + 0.02 / price, 0.003)
