"""The markup that a report repeats by the thousand, for which a template is too slow. It holds no users' text."""

from collections import defaultdict
from dataclasses import dataclass

from markupsafe import Markup

from quantail.export.report import wording as w
from quantail.export.report.drawing import HEIGHT, WIDTH, Chart, Dot, Layer
from quantail.export.report.reading import Row


def at(share: float) -> str:
    return f"{100 * share:.4g}%" if share >= 1e-4 else "0%"


def _dot(dot: Dot) -> str:
    circle = (
        f'<circle class="{dot.style}" cx="{at(dot.x)}" cy="{at(dot.y)}" r="3.5"><title>{dot.title}</title></circle>'
    )
    return f'<a href="#{dot.link}">{circle}</a>' if dot.link else circle


def _layer(layer: Layer) -> str:
    paths = "".join(f'<path class="{style}" d="{steps}"/>' for style, steps in layer.paths)
    bands = "".join(
        f'<rect class="{style}" x="{at(start)}" width="{at(end - start)}" y="100%" height="5"/>'
        for style, start, end in layer.bands
    )
    stretched = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" preserveAspectRatio="none">{paths}</svg>'
    return stretched + bands + "".join(map(_dot, layer.dots))


@dataclass(frozen=True)
class Writer:
    """Ids and classes name a level by its place among `levels`."""

    levels: list[float]

    def record_id(self, row: Row, record: Row) -> str:
        return f"{row['anchor']}-{self.levels.index(record['level'])}-{record['horizon']}"

    def day_id(self, row: Row, breach: Row) -> str:
        return f"{row['anchor']}-{breach['date']}" + (f"-{breach['horizon']}" if breach["horizon"] > 1 else "")

    def breach_id(self, row: Row, breach: Row) -> str:
        """Where a breach's dot leads: to its day if that opens, and otherwise to its row."""
        return self.day_id(row, breach) if breach["opens"] else f"{self.record_id(row, breach)}-{breach['date']}"

    def chart(self, chart: Chart, size: str = "") -> Markup:
        parts = [f'<figure class="{size}"><svg class="chart" role="group" aria-label="{Markup.escape(chart.about)}">']
        for value, label in chart.y.ticks:
            y = at(1 - chart.y.share(value))
            parts.append(f'<line x2="100%" y1="{y}" y2="{y}"/><text x="-6" y="{y}">{label}</text>')
        parts.append('<g class="x">')
        parts += (f'<text x="{at(chart.x.share(value))}" y="100%">{label}</text>' for value, label in chart.x.ticks)
        parts.append("</g>")
        for level, layer in chart.layers.items():
            parts.append(f'<g class="l{self.levels.index(level)}">{_layer(layer)}</g>' if level else _layer(layer))
        parts.append("</svg><figcaption>")
        having = defaultdict(list)
        for level, layer in chart.layers.items():
            for entry in layer.legend.items():
                having[entry].append(level)
        for (style, name), levels in having.items():
            is_always = None in levels or len(levels) == len(self.levels)
            classes = [""] if is_always else [f' class="l{self.levels.index(one)}"' for one in levels if one]
            parts += (f'<span{shown}><i class="{style}"></i>{Markup.escape(name)}</span>' for shown in classes)
        return Markup("".join(parts) + "</figcaption></figure>")

    def breach_rows(self, row: Row, breaches: list[Row]) -> Markup:
        lines, amount = [], row["amount"]
        for one in breaches:
            attributes, day, loss, var = (
                ' class="recent"' * one["is_recent"],
                w.day(one["date"]),
                one["loss"],
                one["var"],
            )
            if one["opens"]:
                day = f'<a href="#{self.day_id(row, one)}">{day}</a>'
            elif one["is_drawn"]:
                attributes += f' id="{self.breach_id(row, one)}"'
            ratio = f"{loss / var:,.2f}" if var > 0 else w.MISSING
            lines.append(f"<tr{attributes}><td>{day}<td>{amount(loss)}<td>{amount(var)}<td>{ratio}")
        return Markup("".join(lines))

    def horizon_rows(self, row: Row, horizons: list[Row]) -> Markup:
        amount = row["amount"]
        return Markup(
            "".join(f"<tr><td>{one['horizon']}<td>{amount(one['var'])}<td>{amount(one['es'])}" for one in horizons)
        )
