"""The figures of Pollastri and Schotman (2016), and ours from their parameters, through the SQL functions.

Theirs are in percent: log variance of percent returns, and VaR as a simple return.
"""

from collections.abc import Iterator
from math import expm1, log
from typing import NamedTuple

from duckdb import DuckDBPyConnection

HORIZONS, LEVELS = (1, 5, 21, 63, 126, 252), (0.95, 0.99)
PERCENT = log(1e-4)


class Asset(NamedTuple):
    """Tables 3 to 5: the median, and each model's parameters and omega."""

    median: float
    models: dict[str, tuple[list[float], float]]


SPY = Asset(-0.471, {"ar1": ([0.848], 0.555), "har": ([0.437, 0.339, 0.182], 0.512), "fractional": ([0.593], 0.514)})
MERCK = Asset(0.404, {"ar1": ([0.756], 0.559), "har": ([0.334, 0.334, 0.276], 0.511), "fractional": ([0.562], 0.517)})
WALMART = Asset(0.212, {"ar1": ([0.878], 0.536), "har": ([0.301, 0.395, 0.282], 0.469), "fractional": ([0.661], 0.489)})

# A line for each horizon, and in it a pair for each model: mean and standard deviation, or VaR at the two levels.
MOMENTS = {
    "Table 6": (SPY, """
        0.731 0.439 0.714 0.391 0.715 0.393
        4.328 3.375 3.719 1.689 3.817 2.007
        21.269 15.851 16.720 8.124 17.689 10.353
        66.780 33.741 55.434 33.576 59.149 39.091
        134.506 49.419 119.446 79.814 127.298 91.681
        270.347 70.731 253.366 163.454 278.810 219.177"""),
    "Table 7": (MERCK, """
        1.756 1.065 1.711 0.933 1.716 0.950
        9.869 6.402 8.772 3.494 9.105 4.588
        44.182 21.484 38.221 14.492 41.483 22.258
        134.436 40.861 121.152 54.151 134.756 77.927
        269.903 59.008 252.534 120.790 285.350 173.638
        541.201 84.670 521.619 237.248 608.426 391.308"""),
    "Table 8": (WALMART, """
        1.426 0.824 1.379 0.686 1.392 0.725
        8.544 6.777 7.039 2.535 7.535 4.097
        44.465 38.836 30.767 11.307 36.588 25.264
        141.016 85.994 98.810 47.737 129.311 111.595
        288.917 131.658 216.020 133.224 303.728 316.369
        580.739 189.645 473.370 343.449 726.905 918.900"""),
}  # fmt: skip
RISKS = {
    "Table 9": (SPY, """
        1.381 2.124 1.368 2.080 1.368 2.083
        3.300 5.219 3.105 4.606 3.134 4.723
        7.175 11.157 6.462 9.560 6.611 9.982
        12.475 18.243 11.387 17.030 11.724 17.697
        17.306 24.375 16.239 24.175 16.680 25.028
        23.656 32.310 22.737 33.075 23.565 34.970"""),
    "Table 11": (MERCK, """
        2.131 3.275 2.109 3.199 2.112 3.209
        4.969 7.633 4.731 6.921 4.802 7.169
        10.280 15.065 9.632 13.864 9.962 14.754
        17.325 24.172 16.456 23.558 17.207 25.157
        23.659 32.131 22.849 32.284 24.003 34.544
        31.781 42.030 31.166 42.788 32.995 46.337"""),
    "Table 12": (WALMART, """
        1.925 2.941 1.899 2.852 1.906 2.879
        4.598 7.263 4.254 6.187 4.371 6.585
        10.137 15.972 8.688 12.506 9.322 14.247
        17.541 25.758 14.975 21.664 16.674 25.653
        24.232 33.974 21.232 30.813 24.147 37.108
        32.633 43.806 29.624 42.582 34.423 51.904"""),
    "Table 13": (SPY, """
        1.833 2.814 1.883 2.860 1.906 2.896
        4.048 6.356 4.212 6.232 4.342 6.516
        7.798 12.045 8.480 12.486 9.042 13.558
        12.828 18.688 14.102 20.841 15.699 23.376
        17.555 24.716 18.942 27.856 21.942 32.361
        23.839 32.471 24.925 35.782 30.086 43.570"""),
    "Table 14": (SPY, """
        0.991 1.526 0.941 1.431 0.929 1.414
        2.610 4.166 2.169 3.232 2.144 3.232
        6.600 10.341 4.694 6.994 4.574 6.952
        12.142 17.775 8.912 13.467 8.261 12.600
        17.119 24.118 13.674 20.696 12.032 18.390
        23.565 32.147 20.675 30.420 17.578 26.613"""),
}  # fmt: skip
SCALING = {"ar1": (0.9949, 0.4540), "har": (0.7297, 0.5055), "fractional": (0.7467, 0.5108)}

Row = tuple[str, str, float, float]
_WEIGHTS = "lag_weights($model, $parameters).weights"


def _cells(text: str) -> Iterator[tuple[int, str, float, float]]:
    numbers = map(float, text.split())
    return ((horizon, model, next(numbers), next(numbers)) for horizon in HORIZONS for model in SPY.models)


def _given(asset: Asset, model: str, **more: object) -> dict[str, object]:
    parameters, omega = asset.models[model]
    return {"model": model, "parameters": parameters, "omega": omega, "median": asset.median + PERCENT} | more


def moment_rows(con: DuckDBPyConnection, table: str) -> Iterator[Row]:
    asset, text = MOMENTS[table]
    query = f"select integrated_variance({_WEIGHTS}, $omega, $median, [], $horizon)"
    for horizon, model, mean, sd in _cells(text):
        [(ours,)] = con.sql(query, params=_given(asset, model, horizon=horizon)).fetchall()
        yield table, f"mean of integrated variance, {model}, {horizon} days", mean, 1e4 * ours["mean"]
        yield table, f"its standard deviation, {model}, {horizon} days", sd, 1e4 * ours["sd"]


def _quartile(text: str) -> float:
    """The paper does not print the quartile. A table's first figure, over Table 9's, gives it away."""
    high, usual = (log(1 - next(_cells(table))[2] / 100) for table in (text, RISKS["Table 9"][1]))
    return SPY.median + PERCENT + 2 * log(high / usual) / SPY.models["ar1"][0][0]


def risk_rows(con: DuckDBPyConnection, table: str) -> Iterator[Row]:
    asset, text = RISKS[table]
    query = f"select mixture_risk({_WEIGHTS}, $omega, $median, $horizon, $level).var"
    if table in ("Table 13", "Table 14"):
        past = f"[{_quartile(text)}::double for day in range(1000)]"
        query = f"select mixture_risk_from({_WEIGHTS}, $omega, $median, {past}, $horizon, $level).var"
    for horizon, model, *printed in _cells(text):
        for level, figure in zip(LEVELS, printed, strict=True):
            [(var,)] = con.sql(query, params=_given(asset, model, horizon=horizon, level=level)).fetchall()
            yield table, f"{level:.0%} VaR, {model}, {horizon} days", figure, -100 * expm1(-var)


def scaling_rows(con: DuckDBPyConnection) -> Iterator[Row]:
    """Table 10 is at 99%, over every horizon from 1 to 252."""
    query = f"""
        create or replace temp table curve as
        select 'SPY' as symbol, $model as model, 0.99 as level, horizon,
            mixture_risk({_WEIGHTS}, $omega, $median, horizon, 0.99).var as var
        from range(1, 253) as days (horizon)
    """
    for model, printed in SCALING.items():
        con.sql(query, params=_given(SPY, model))
        [ours] = con.sql("select intercept + ln(100), slope from scaling_law('curve', loss := 'simple')").fetchall()
        for name, figure, value in zip(("intercept", "slope"), printed, ours, strict=True):
            yield "Table 10", f"{name} of the scaling law, {model}", figure, value


def _ratio(one_day: float, one_year: float) -> float:
    return one_year / (one_day * HORIZONS[-1] ** 0.5)


def square_root_ratios(con: DuckDBPyConnection) -> Iterator[tuple[str, float, float, float]]:
    """Each model's one-year 99% VaR over the square-root rule's: from Table 9, and ours on simple and on log losses."""
    printed = {(model, horizon): var for horizon, model, _, var in _cells(RISKS["Table 9"][1])}
    query = f"select mixture_risk({_WEIGHTS}, $omega, $median, $horizon, 0.99).var"
    for model in SPY.models:
        ends = HORIZONS[0], HORIZONS[-1]
        ours = [con.sql(query, params=_given(SPY, model, horizon=horizon)).fetchall()[0][0] for horizon in ends]
        simple = _ratio(*(-expm1(-var) for var in ours))
        yield model, _ratio(*(printed[model, horizon] for horizon in ends)), simple, _ratio(*ours)
