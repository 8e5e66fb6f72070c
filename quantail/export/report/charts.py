"""The report's charts, each from the rows of one query."""

import math
from collections.abc import Sequence
from datetime import UTC, date, datetime
from statistics import NormalDist

from quantail.export.report import wording as w
from quantail.export.report.drawing import Axis, Chart, Values, extremes, value_axis
from quantail.export.report.reading import PROBABILITIES, Row

MOST_TICKS = 5
PRICE_COLUMNS = 160


def _negated(values: Values) -> list[float | None]:
    return [None if value is None else -value for value in values]


def _date_axis(dates: Sequence[date]) -> Axis:
    """Sessions are evenly spaced. Ticks fall where a month starts, or on single days where there are few months."""
    months = [12 * day.year + day.month - 1 for day in dates]
    starts = [i for i in range(1, len(dates)) if months[i] != months[i - 1]]
    if len(starts) < 2:
        places = range(0, len(dates), math.ceil(len(dates) / MOST_TICKS))
        return Axis(-0.5, len(dates) - 0.5, [(i, f"{dates[i].day} {dates[i]:%b}") for i in places])
    every = next((n for n in (1, 2, 3, 6, 12, 24, 60) if len(starts) / n <= MOST_TICKS), 120)
    form = "%Y" if every >= 12 else "%b %Y"
    return Axis(-0.5, len(dates) - 0.5, [(i, f"{dates[i]:{form}}") for i in starts if months[i] % every == 0])


def _clock_axis(first: float, last: float) -> Axis:
    step = next((60 * n for n in (5, 15, 30, 60, 120, 240) if (last - first) / (60 * n) <= MOST_TICKS), 6 * 3600)
    places = range(math.ceil(first / step) * step, int(last) + 1, step)
    return Axis(first, last, [(second, f"{datetime.fromtimestamp(second, UTC):%H:%M}") for second in places])


def returns(row: Row) -> Chart:
    chart = Chart("Daily returns", _date_axis(row["dates"]), value_axis([0, *row["ret"]], w.share))
    chart.bars("return", "Daily return", range(len(row["ret"])), row["ret"])
    return chart


def history(row: Row, anchor: str, opened: list[Row]) -> Chart:
    var, es, places = _negated(row["var"]), _negated(row["es"]), range(len(row["dates"]))
    heights = value_axis([0, *row["ret"], *var, *es], w.share, 8)
    chart = Chart("Daily returns against VaR and ES", _date_axis(row["dates"]), heights)
    chart.bars("return", "Daily return", places, row["ret"])
    chart.line("es", "ES", places, es)
    chart.line("var", "VaR", places, var)
    chart.strip(row["zones"])
    linked = {breach["date"] for breach in opened}
    for place, day, ret, limit in zip(places, row["dates"], row["ret"], var, strict=True):
        if ret is not None and limit is not None and ret < limit:
            title = f"{w.day(day)}: lost {w.percent(-ret)} against a VaR of {w.percent(-limit)}"
            chart.dot("breach", "Breach", place, ret, title, f"{anchor}-{day}" if day in linked else "")
    return chart


def breach_day(breach: Row, prices: Row, ticks: list[Row]) -> Chart:
    seconds, clean = extremes(prices["seconds"], prices["prices"], PRICE_COLUMNS)
    times = [*seconds, *(tick["seconds"] for tick in ticks)]
    # A day with a single price still needs an axis.
    ends = [min(*times, max(times) - 60), max(times)]
    heights = value_axis([*clean, breach["previous_close"], breach["var_price"]], w.price)
    chart = Chart(f"Prices on {w.day(breach['date'])}", _clock_axis(*ends), heights)
    chart.line("guide", "Previous close", ends, [breach["previous_close"]] * 2)
    chart.line("var", "Price at VaR", ends, [breach["var_price"]] * 2)
    chart.line("price", "Clean price", seconds, clean)
    for tick in ticks:
        if tick["price"] is not None and math.isfinite(tick["price"]):
            name = "Rejected tick (at the edge if beyond it)"
            chart.dot("rejected", name, tick["seconds"], tick["price"], f"{tick['time']}: {w.price(tick['price'])}")
    return chart


def term_structure(rows: list[Row]) -> Chart:
    """Against the square root of time, on which the square-root rule is a straight line."""
    places = [math.sqrt(row["horizon"]) for row in rows]
    ticks = [(places[0], str(rows[0]["horizon"]))]
    for place, row in zip(places, rows, strict=True):
        if place - ticks[-1][0] > places[-1] / 14:
            ticks.append((place, str(row["horizon"])))
    lines = {name: [row[name] for row in rows] for name in ("square_root_var", "es", "var")}
    heights = value_axis([0, *(value for line in lines.values() for value in line)], w.share)
    chart = Chart("VaR and ES by the number of sessions ahead", Axis(places[0], places[-1], ticks), heights)
    chart.line("es", "ES", places, lines["es"])
    chart.line("var", "VaR", places, lines["var"])
    chart.line("guide", "One-day VaR \N{MULTIPLICATION SIGN} \N{SQUARE ROOT}sessions", places, lines["square_root_var"])
    return chart


def quantile_functions(rows: list[Row]) -> Chart:
    """Against normal quantiles, on which a normal law is a straight line."""
    normal = NormalDist().inv_cdf
    places = [normal(probability) for probability in PROBABILITIES]
    ticks = [(normal(probability), w.share(probability)) for probability in (0.01, 0.1, 0.5, 0.9, 0.99)]
    heights = value_axis((value for row in rows for value in row["quantiles"]), w.share)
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
    places, heights = range(len(row["dates"])), value_axis([0, *row["observed"], *row["forecast"]], w.share)
    chart = Chart("A low quantile of one-minute returns, forecast and observed", _date_axis(row["dates"]), heights)
    chart.bars("return", "Observed", places, row["observed"])
    chart.line("var", "Forecast", places, row["forecast"])
    return chart


def _event_chart(about: str, outcomes: tuple[str, Values], limits: tuple[str, Values], sign: int) -> Chart:
    """`sign` is the side on which an outcome breaches its limit."""
    places = range(1 - len(limits[1]), 1)
    heights = value_axis([0, *outcomes[1], *limits[1]], w.share if sign < 0 else lambda value: f"{w.price(value)} s")
    chart = Chart(about, value_axis([places[0], min(places[0] + MOST_TICKS, 0), 0], w.price, MOST_TICKS), heights)
    chart.bars("return", outcomes[0], places, outcomes[1])
    chart.line("var", limits[0], places, limits[1])
    for place, outcome, limit in zip(places, outcomes[1], limits[1], strict=True):
        if outcome is not None and limit is not None and sign * outcome > sign * limit:
            chart.dot("breach", "Breach", place, outcome)
    return chart


def event_returns(row: Row) -> Chart:
    return _event_chart("Returns between events against VaR", ("Return", row["ret"]), ("VaR", _negated(row["var"])), -1)


def event_waits(row: Row) -> Chart:
    return _event_chart("Waits against Time-at-Risk", ("Wait", row["duration"]), ("Time-at-Risk", row["tar"]), 1)
