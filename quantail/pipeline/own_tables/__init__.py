"""The table macros that run the pipeline's steps on a user's own relations, and the functions behind them."""
