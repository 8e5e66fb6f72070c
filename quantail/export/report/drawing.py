"""The geometry of a chart, which `markup` turns into SVG.

No plotting library is used, because a report has thousands of charts. Those that draw in the browser add megabytes of
script and print only what was scrolled past, and Matplotlib's SVG is several times larger and shrinks its labels on a
narrow screen. Here lines stretch with the page, and labels, placed in percent, keep their size.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Lines are drawn on a grid of whole numbers, which keeps their paths short.
WIDTH, HEIGHT = 2000, 500
FEW_BARS = 40
Floats = NDArray[np.float64]
# None and NaN are missing values.
Values = Sequence[float | None] | Floats
Tick = tuple[float, str]
# A number in a path needs no space before its minus sign. Negative ones index these from the end.
_STEPS, _MOVES, _RISES = (
    np.array([form.format(step) for step in (*range(WIDTH + 1), *range(-WIDTH, 0))], object)
    for form in ("{: d}", "m{}", "v{}")
)


class Axis(NamedTuple):
    low: float
    high: float
    ticks: list[Tick]

    def share(self, value: float) -> float:
        """How far along the axis a value lies. What is beyond it is put at its end."""
        return min(max((value - self.low) / (self.high - self.low or 1), 0), 1)

    def shares(self, values: Values) -> Floats:
        return np.minimum(np.maximum((np.asarray(values, float) - self.low) / (self.high - self.low or 1), 0), 1)


class Dot(NamedTuple):
    style: str
    x: float
    y: float
    title: str
    link: str


def value_axis(series: Sequence[Values], label: Callable[[float], str], most_ticks: int = 6) -> Axis:
    """An axis that holds these series, with ticks at round numbers."""
    values = np.concatenate([np.asarray(one, float) for one in series])
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)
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


def _before(values: NDArray[np.intp], first: int = 0) -> NDArray[np.intp]:
    return np.concatenate(([first], values))[:-1]


@dataclass
class Layer:
    paths: list[tuple[str, str]] = field(default_factory=list)
    dots: list[Dot] = field(default_factory=list)
    bands: list[tuple[str, float, float]] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)


@dataclass
class Chart:
    """Each method draws on the last layer. `style` is a class in the style sheet, and `name` its legend."""

    about: str
    x: Axis
    y: Axis
    # By confidence level. The layer None is shown at every level.
    layers: dict[float | None, Layer] = field(default_factory=lambda: {None: Layer()})

    @property
    def _layer(self) -> Layer:
        return next(reversed(self.layers.values()))

    def start_layer(self, level: float) -> None:
        self.layers[level] = Layer()

    def _points(self, xs: Values, ys: Values) -> tuple[NDArray[np.intp], ...]:
        """The places of the known values, and their points on the grid."""
        heights = self.y.shares(ys)
        places = np.flatnonzero(~np.isnan(heights))
        x, y = WIDTH * self.x.shares(xs)[places], HEIGHT * (1 - heights[places])
        return places, np.rint(x).astype(np.intp), np.rint(y).astype(np.intp)

    def _add(self, style: str, name: str, path: str) -> None:
        if path:
            self._layer.paths.append((style, path))
            self._layer.legend[style] = name

    def line(self, style: str, name: str, xs: Values, ys: Values) -> None:
        """It breaks where a value is missing."""
        places, x, y = self._points(xs, ys)
        steps = _STEPS[x - _before(x)] + _STEPS[y - _before(y)]
        for start in np.flatnonzero(places - _before(places, -2) > 1):
            steps[start] = f"M{x[start]} {y[start]}l0 0"
        self._add(style, name, "".join(steps.tolist()))

    def bars(self, style: str, name: str, xs: Values, ys: Values) -> None:
        _, x, y = self._points(xs, ys)
        zero = round(HEIGHT * (1 - self.y.share(0)))
        steps = np.stack([_MOVES[x - _before(x)], _STEPS[zero - _before(y)], _RISES[y - zero]], 1).ravel().tolist()
        self._add(style + " few" * (len(xs) <= FEW_BARS), name, "".join(steps))

    def dot(self, style: str, name: str, x: float, y: float, title: str = "", link: str = "") -> None:
        self._layer.dots.append(Dot(style, self.x.share(x), 1 - self.y.share(y), title, link))
        self._layer.legend[style] = name

    def strip(self, styles: Sequence[str | None]) -> None:
        """A band under the chart, with a style for each whole number of the x axis."""
        start = 0
        for style, run in groupby(styles):
            end = start + len(list(run))
            if style:
                self._layer.bands.append((style, self.x.share(start - 0.5), self.x.share(end - 0.5)))
                self._layer.legend["strip"] = "Traffic light at the time"
            start = end
