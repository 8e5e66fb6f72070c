"""Dynamic quantile functions (Chen, Peters, Gerlach and Sisson 2021): forecasts of the intraday distribution."""

# Each day's sample quantiles are kept at these: the bin edges of the histogram rival.
PROBABILITIES = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
