"""The report's charts, each from the rows of one query."""

import math
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta
from statistics import NormalDist

import numpy as np

from quantail.export.report import wording as w
from quantail.export.report.drawing import Axis, Chart, Floats, Values, extremes, value_axis
from quantail.export.report.reading import PROBABILITIES, Row

MOST_TICKS = 5
PRICE_COLUMNS, BRIEF_PRICE_COLUMNS = 160, 50
_EPOCH = date(1970, 1, 1)


def _floats(values: Values) -> Floats:
    return np.asarray(values, float)


def _label(row: Row) -> Callable[[float], str]:
    return w.round_amount if row["is_portfolio"] or row["in_points"] else w.share


def _date_axis(days: Sequence[int] | Sequence[date]) -> Axis:
    """Sessions are evenly spaced. Ticks fall where a month starts, or on single days where there are few months."""
    dates = np.array(days, "datetime64[D]")
    months = dates.astype("datetime64[M]").astype(int) + 12 * 1970
    starts = np.flatnonzero(np.diff(months)) + 1
    if len(starts) < 2:
        places = range(0, len(dates), math.ceil(len(dates) / MOST_TICKS))
        return Axis(-0.5, len(dates) - 0.5, [(i, f"{dates[i].item().day} {dates[i].item():%b}") for i in places])
    every = next((n for n in (1, 2, 3, 6, 12, 24, 60) if len(starts) / n <= MOST_TICKS), 120)
    form = "%Y" if every >= 12 else "%b %Y"
    return Axis(
        -0.5, len(dates) - 0.5, [(int(i), f"{dates[i].item():{form}}") for i in starts if months[i] % every == 0]
    )


def _clock_axis(first: float, last: float) -> Axis:
    step = next((60 * n for n in (5, 15, 30, 60, 120, 240) if (last - first) / (60 * n) <= MOST_TICKS), 6 * 3600)
    places = range(math.ceil(first / step) * step, int(last) + 1, step)
    return Axis(first, last, [(second, f"{datetime.fromtimestamp(second, UTC):%H:%M}") for second in places])


def first_day(row: Row) -> date:
    """Of those that `history` draws."""
    return _EPOCH + timedelta(row["history"][0]["days"][0])


def returns(row: Row) -> Chart:
    chart = Chart("Daily returns", _date_axis(row["days"]), value_axis([[0], row["gain"]], w.share))
    chart.bars("return", "Daily return", range(len(row["gain"])), row["gain"])
    return chart


def history(symbol: Row, link: Callable[[Row, Row], str]) -> Chart:
    """`link` gives the place in the page of one of a symbol's listed breaches."""
    levels = [(row, days) for row in symbol["at"].values() for days in row["history"]]
    [own], names = symbol["history"], ("var",) if symbol["is_brief"] else ("es", "var")
    gains, outcome = _floats(own["gain"]), "P&L" if symbol["is_portfolio"] else "Return"
    limits = {(row["level"], name): -_floats(days[name]) for row, days in levels for name in names}
    heights = value_axis([[0], gains, *limits.values()], _label(symbol), 8)
    chart = Chart(f"{outcome} against VaR, by day", _date_axis(own["days"]), heights)
    chart.bars("return", outcome, np.arange(len(gains), dtype=np.float64), gains)
    for row, days in levels:
        chart.start_layer(row["level"])
        places, gains = np.searchsorted(own["days"], days["days"]), _floats(days["gain"])
        for name in names:
            chart.line(name, {"var": "VaR", "es": "ES"}[name], places, limits[row["level"], name])
        for lights in row.get("lights", ()):
            chart.strip(list(map(dict(zip(lights["days"], lights["zones"], strict=True)).get, own["days"])))
        listed = {(one["date"] - _EPOCH).days: one for one in row.get("breaches", ()) if one["horizon"] == 1}
        unlisted = np.full(len(gains), np.nan)
        for i in np.flatnonzero(gains < limits[row["level"], "var"]).tolist():
            if breach := listed.get(days["days"][i]):
                title = f"{w.day(breach['date'])}: lost {row['amount'](breach['loss'])}"
                chart.dot("breach", "Breach", int(places[i]), float(gains[i]), title, link(row, breach))
            else:
                unlisted[i] = gains[i]
        chart.bars("beyond", "Earlier breach" if listed else "Breach", places, unlisted)
    return chart


def breach_day(breach: Row, prices: Row, ticks: list[Row], is_brief: bool) -> Chart:
    seconds, clean = extremes(prices["seconds"], prices["prices"], BRIEF_PRICE_COLUMNS if is_brief else PRICE_COLUMNS)
    times = [*seconds, *(tick["seconds"] for tick in ticks)]
    # A day with a single price still needs an axis.
    ends = [min(*times, max(times) - 60), max(times)]
    heights = value_axis([clean, [breach["previous_close"]], breach["var_prices"]], w.price, 5)
    chart = Chart(f"Prices on {w.day(breach['date'])}", _clock_axis(*ends), heights)
    chart.line("guide", "Previous close", ends, [breach["previous_close"]] * 2)
    at_var = [height for price in breach["var_prices"] for height in (price, price, None)]
    name = f"Price at VaR: {', '.join(map(w.share, breach['levels']))}"
    chart.line("var", name, [*ends, 0] * len(breach["levels"]), at_var)
    chart.line("price", "Clean price", seconds, clean)
    for tick in ticks:
        if tick["price"] is not None and math.isfinite(tick["price"]):
            name = "Rejected tick (at the edge if beyond it)"
            chart.dot("rejected", name, tick["seconds"], tick["price"], f"{tick['time']}: {w.price(tick['price'])}")
    return chart


def term_structure(symbol: Row, rows: list[Row]) -> Chart:
    """Against the square root of time, on which the square-root rule is nearly a straight line."""
    places = [math.sqrt(row["horizon"]) for row in rows]
    ticks = [(places[0], str(rows[0]["horizon"]))]
    for place, row in zip(places, rows, strict=True):
        if place - ticks[-1][0] > places[-1] / 14:
            ticks.append((place, str(row["horizon"])))
    lines = {name: [row[name] for row in rows] for name in ("square_root_var", "es", "var")}
    heights = value_axis([[0], *lines.values()], _label(symbol))
    chart = Chart("VaR and ES by the number of sessions ahead", Axis(places[0], places[-1], ticks), heights)
    chart.line("es", "ES", places, lines["es"])
    chart.line("var", "VaR", places, lines["var"])
    chart.line("guide", "By the square root of time", places, lines["square_root_var"])
    return chart


def quantile_functions(rows: list[Row]) -> Chart:
    """Against normal quantiles, on which a normal distribution is a straight line."""
    normal = NormalDist().inv_cdf
    places = [normal(probability) for probability in PROBABILITIES]
    ticks = [(normal(probability), w.share(probability)) for probability in (0.01, 0.1, 0.5, 0.9, 0.99)]
    heights = value_axis([row["quantiles"] for row in rows], w.share)
    chart = Chart("Quantiles of one-minute returns", Axis(places[0], places[-1], ticks), heights)
    for row in rows:
        style, name = {
            "usual": ("guide", "A usual session"),
            "last": ("price", w.day(row["date"])),
            "forecast": ("var", f"Forecast for {w.day(row['date'])}"),
        }[row["curve"]]
        chart.line(style, name, places, row["quantiles"])
    return chart


def quantile_forecasts(row: Row) -> Chart:
    places, heights = range(len(row["dates"])), value_axis([[0], row["observed"], row["forecast"]], w.share)
    chart = Chart("A low quantile of one-minute returns, forecast and observed", _date_axis(row["dates"]), heights)
    chart.bars("return", "Observed", places, row["observed"])
    chart.line("var", "Forecast", places, row["forecast"])
    return chart


def _event_chart(about: str, outcomes: tuple[str, Values], limits: tuple[str, Values], sign: int) -> Chart:
    """`sign` is the side on which an outcome breaches its limit."""
    places = range(1 - len(limits[1]), 1)
    heights = value_axis([[0], outcomes[1], limits[1]], w.share if sign < 0 else lambda value: f"{w.price(value)} s")
    chart = Chart(about, value_axis([[places[0], min(places[0] + MOST_TICKS, 0), 0]], w.price, MOST_TICKS), heights)
    chart.bars("return", outcomes[0], places, outcomes[1])
    chart.line("var", limits[0], places, limits[1])
    values = _floats(outcomes[1])
    chart.bars("beyond", "Breach", places, np.where(sign * values > sign * _floats(limits[1]), values, np.nan))
    return chart


def event_returns(row: Row) -> Chart:
    return _event_chart(
        "Returns between events against VaR", ("Return", row["gain"]), ("VaR", -_floats(row["var"])), -1
    )


def event_waits(row: Row) -> Chart:
    return _event_chart("Waits against Time-at-Risk", ("Wait", row["duration"]), ("Time-at-Risk", row["tar"]), 1)
