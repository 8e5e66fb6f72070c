"""Questions to a warehouse that the last release wrote, before its next refresh."""

import polars as pl
import pytest

import quantail
from quantail.core.errors import PortfolioError
from tests.release.archive import unpack


def test_what_if_refreshes_it_first_and_stress_asks_for_that(tmp_path, caplog):
    wh = unpack(tmp_path)
    with pytest.raises(PortfolioError, match="run `quantail refresh`"):
        quantail.stress(wh, "BOOK")
    with quantail.connect(wh) as con:
        [(symbol,)] = con.sql("select min(position) from holdings").fetchall()
    risk = quantail.what_if(wh, pl.DataFrame({"symbol": [symbol], "weight": [1]}))
    assert "refreshed first" in caplog.text
    assert risk["status"].unique().to_list() == ["ok"]
    assert risk["var_money"].min() > 0
