from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import quantail
from quantail.loaders.calendars import calendar_days
from tests.export.report.pages import DESKS, STOCKS
from tests.support import Warehouse


@pytest.fixture(scope="session")
def fund(tmp_path_factory):
    """Daily closes of 21 stocks, and a portfolio of 2.6 billion in three desks, with limits and an announcement."""
    wh, rng = Warehouse(tmp_path_factory.mktemp("fund") / "wh"), np.random.default_rng(5)
    days = [day.date for day in calendar_days("XNYS", {}, date(2021, 6, 1), date(2024, 3, 8)) if day.open]
    returns = 0.008 * (rng.standard_t(5, (len(days), 1)) + rng.standard_t(5, (len(days), len(STOCKS))))
    closes = 100 * np.exp(returns.cumsum(0) - returns.sum(0))
    frames = (pl.DataFrame({"symbol": name, "date": days, "close": closes[:, n]}) for n, name in enumerate(STOCKS))
    quantail.load(wh.root, pl.concat(frames), calendar="XNYS")
    quantities = [1_238_095 * (-1 if n % 5 == 4 else 1) for n in range(len(STOCKS))]
    positions = pl.DataFrame({"date": days[0], "symbol": STOCKS, "quantity": quantities, "desk": DESKS * 7})
    positions.write_csv(wh.root / "positions.csv")
    quantail.add_portfolio(wh.root, "FUND", wh.root / "positions.csv")
    wh.configure("""[portfolios.FUND.limits]
        "<u>tight" = { measure = "var", amount = 1_000_000 }
        desks = { measure = "gross", amount = 1_500_000_000, tag = "desk" }
        [portfolios.FUND.stress]
        "<i>slump" = { shocks = { S01 = -0.2 } }""")
    coming = pl.DataFrame({"symbol": ["S03", "S04"], "date": [days[-1] + timedelta(n) for n in (4, 40)]})
    quantail.load_announcements(wh.root, coming.with_columns(kind=pl.lit("results")))
    wh.refresh()
    return wh
