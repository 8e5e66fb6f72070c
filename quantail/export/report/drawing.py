"""The geometry of a chart, which templates/parts.html turns into SVG.

No plotting library is used, because a report has thousands of charts. Those that draw in the browser add megabytes of
script and print only what was scrolled past, and Matplotlib's SVG is several times larger and shrinks its labels on a
narrow screen. Here lines stretch with the page, and labels, placed in percent, keep their size.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

# Lines are drawn on a grid of whole numbers, which keeps their paths short.
WIDTH, HEIGHT = 2000, 500
FEW_BARS = 40
Values = Sequence[float | None]
Tick = tuple[float, str]


class Axis(NamedTuple):
    low: float
    high: float
    ticks: list[Tick]

    def share(self, value: float) -> float:
        """How far along the axis a value lies. What is beyond it is put at its end."""
        return min(max((value - self.low) / (self.high - self.low or 1), 0), 1)


class Dot(NamedTuple):
    style: str
    x: float
    y: float
    title: str
    link: str


def value_axis(values: Iterable[float | None], label: Callable[[float], str], most_ticks: int = 6) -> Axis:
    """An axis that holds these values, with ticks at round numbers."""
    known = [value for value in values if value is not None and math.isfinite(value)] or [0.0]
    low, high = min(known), max(known)
    margin = 0.04 * (high - low) or 0.01 * abs(high) or 0.01
    low, high = low - margin * (low != 0), high + margin
    power = 10 ** math.floor(math.log10((high - low) / most_ticks))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if (high - low) / (factor * power) <= most_ticks)
    places = range(math.ceil(low / step), math.floor(high / step) + 1)
    return Axis(low, high, [(place * step, label(place * step)) for place in places])


def extremes(xs: Sequence[float], ys: Sequence[float], columns: int) -> tuple[list[float], list[float]]:
    """Fewer points with the same outline: the first, the last, and the lowest and highest of each column."""
    size = math.ceil(len(xs) / columns)
    kept = {0, len(xs) - 1}
    for start in range(0, len(xs), size):
        column = range(start, min(start + size, len(xs)))
        kept |= {min(column, key=ys.__getitem__), max(column, key=ys.__getitem__)}
    return [xs[i] for i in sorted(kept)], [ys[i] for i in sorted(kept)]


@dataclass
class Chart:
    """Each method adds a layer. `style` is a class in the style sheet, and `name` its entry in the legend."""

    about: str
    x: Axis
    y: Axis
    paths: list[tuple[str, str]] = field(default_factory=list)
    dots: list[Dot] = field(default_factory=list)
    bands: list[tuple[str, float, float]] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)

    def _point(self, x: float, y: float) -> tuple[int, int]:
        return round(WIDTH * self.x.share(x)), round(HEIGHT * (1 - self.y.share(y)))

    def _add(self, style: str, name: str, steps: list[str]) -> None:
        if steps:
            self.paths.append((style, "".join(steps).replace(" -", "-")))
            self.legend[style] = name

    def line(self, style: str, name: str, xs: Sequence[float], ys: Values) -> None:
        """It breaks where a value is missing."""
        steps, last = [], None
        for x, y in zip(xs, ys, strict=True):
            point = None if y is None else self._point(x, y)
            if point:
                steps.append(f" {point[0] - last[0]} {point[1] - last[1]}" if last else f"M{point[0]} {point[1]}l0 0")
            last = point
        self._add(style, name, steps)

    def bars(self, style: str, name: str, xs: Sequence[float], ys: Values) -> None:
        zero = self._point(0, 0)[1]
        points = (self._point(x, y) for x, y in zip(xs, ys, strict=True) if y is not None)
        self._add(style + " few" * (len(xs) <= FEW_BARS), name, [f"M{x} {zero}V{y}" for x, y in points])

    def dot(self, style: str, name: str, x: float, y: float, title: str = "", link: str = "") -> None:
        self.dots.append(Dot(style, self.x.share(x), 1 - self.y.share(y), title, link))
        self.legend[style] = name

    def strip(self, styles: Sequence[str | None]) -> None:
        """A band under the chart, with a style for each whole number of the x axis."""
        start = 0
        for style, run in groupby(styles):
            end = start + len(list(run))
            if style:
                self.bands.append((style, self.x.share(start - 0.5), self.x.share(end - 0.5)))
            start = end
