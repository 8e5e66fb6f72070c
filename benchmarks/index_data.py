"""The ten indices of Chen, Peters, Gerlach and Sisson (2021), and the losses printed in their Tables 9 and 10."""

import polars as pl

from benchmarks.measuring import DATA
from quantail.frames.forecasting import forecast

INDICES = ("SPX", "DJIA", "NASDAQ", "FTSE", "DAX", "CAC", "NIKKEI", "HSI", "SSEC", "AORD")
WINDOW, REFIT_EVERY = 3050, 10
TABLES = {0.95: "Table 9", 0.99: "Table 10"}

# Mean pinball losses of returns in percent, by level and model, in the order of INDICES.
PRINTED = {
    0.95: {
        "caviar": (0.1434, 0.1295, 0.1543, 0.1316, 0.1498, 0.1643, 0.1839, 0.1607, 0.1896, 0.1158),
        "gjr_t": (0.1368, 0.1238, 0.1503, 0.1307, 0.1493, 0.1631, 0.1785, 0.1582, 0.1896, 0.1167),
        "gjr_skewt": (0.1355, 0.1227, 0.1495, 0.1298, 0.1477, 0.1619, 0.1775, 0.1579, 0.1893, 0.1151),
        "realized_garch_t": (0.1325, 0.1193, 0.1443, 0.1323, 0.1477, 0.1604, 0.1807, 0.1637, 0.1914, 0.1147),
        "realized_garch_skewt": (0.1313, 0.1184, 0.1445, 0.1313, 0.1468, 0.1603, 0.1795, 0.1629, 0.1939, 0.1144),
        "qr_dqf": (0.1306, 0.1182, 0.1442, 0.1291, 0.1469, 0.1601, 0.1772, 0.1638, 0.1926, 0.1163),
    },
    0.99: {
        "caviar": (0.0411, 0.0346, 0.0417, 0.0365, 0.0388, 0.0446, 0.0523, 0.0442, 0.0557, 0.0313),
        "gjr_t": (0.0372, 0.0316, 0.0398, 0.0352, 0.0401, 0.0441, 0.0505, 0.0429, 0.0566, 0.0304),
        "gjr_skewt": (0.0367, 0.0312, 0.0388, 0.0344, 0.0399, 0.0442, 0.0498, 0.0427, 0.0558, 0.0297),
        "realized_garch_t": (0.0360, 0.0306, 0.0390, 0.0362, 0.0388, 0.0441, 0.0508, 0.0454, 0.0582, 0.0301),
        "realized_garch_skewt": (0.0358, 0.0306, 0.0392, 0.0354, 0.0383, 0.0439, 0.0498, 0.0450, 0.0595, 0.0305),
        "qr_dqf": (0.0349, 0.0296, 0.0378, 0.0342, 0.0379, 0.0435, 0.0514, 0.0473, 0.0581, 0.0314),
    },
}


def indices_daily() -> pl.DataFrame:
    """symbol, date, ret, rv and the four gh_ columns, all for returns as fractions."""
    return pl.read_parquet(DATA / "indices_daily.parquet").sort("symbol", "date")


def printed_losses() -> pl.DataFrame:
    """symbol, model, level and `printed`."""
    rows = [
        (symbol, model, level, loss)
        for level, models in PRINTED.items()
        for model, losses in models.items()
        for symbol, loss in zip(INDICES, losses, strict=True)
    ]
    return pl.DataFrame(rows, ["symbol", "model", "level", "printed"], orient="row")


def paper_forecasts(models: list[str], days: pl.DataFrame | None = None) -> pl.DataFrame:
    """The forecasts that the paper scores: from each index's day 3,051 on."""
    days = indices_daily() if days is None else days
    made = forecast(days, models, list(TABLES), WINDOW, REFIT_EVERY, min_history=WINDOW).drop_nulls("ret")
    assert not made["var"].has_nulls(), "the paper scores every day"
    return made


def scores(made: pl.DataFrame) -> pl.DataFrame:
    """symbol, model, level, n, breaches, our `loss` in the paper's unit, and `printed` where it has one."""
    excess = pl.col("ret") + pl.col("var")
    loss = 100 * excess * (1 - pl.col("level") - (excess < 0).cast(pl.Float64))
    keys = ["symbol", "model", "level"]
    ours = made.group_by(keys).agg(n=pl.len(), breaches=(excess < 0).sum(), loss=loss.mean())
    return ours.join(printed_losses(), on=keys, how="left").sort(keys)


def paper_losses(models: list[str], days: pl.DataFrame | None = None) -> pl.DataFrame:
    return scores(paper_forecasts(models, days))
