"""Positions files and daily markets for the portfolio tests."""

from datetime import date

import numpy as np
import polars as pl

import quantail
from quantail.loaders.calendars import calendar_days

ONE_DAY = "horizon = 1 and level = 0.99"
QUICK = 'models = ["blend"]\nhorizons = { models = [], sessions = [1, 10, 63] }'


def hold(wh, name, text, **options):
    """Spaces part the lines of `text`."""
    path = wh.root / f"{name}.csv"
    path.write_text(text.replace(" ", "\n") + "\n")
    quantail.add_portfolio(wh.root, name, path, **options)
    return path


def returns(wh, symbol):
    return dict(wh.rows(f"select date, exp(ret) - 1 from daily where symbol = '{symbol}' and ret is not null"))


def money(wh, name, where=ONE_DAY):
    """VaR and ES."""
    [figures] = wh.rows(
        f"select distinct var_money, es_money from portfolio_risk where portfolio = '{name}' and {where}"
    )
    return np.array(figures)


def sessions(count, first=date(2018, 1, 2)):
    return [day.date for day in calendar_days("XNYS", {}, first, date(first.year + 12, 1, 1)) if day.open][:count]


def closes(days, **moves):
    """Each symbol's prices from its log returns, on the last so many days."""
    return pl.concat(
        pl.DataFrame({"symbol": symbol, "date": days[-len(own) :], "close": 100 * np.exp(np.cumsum(own))})
        for symbol, own in moves.items()
    )
