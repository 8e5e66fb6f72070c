"""Backtests and comparisons of forecasts in a frame."""

from quantail.frames.backtesting import backtest, model_league

__all__ = ["backtest", "model_league"]
