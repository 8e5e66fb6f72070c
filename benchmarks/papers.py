"""Keeps docs/papers.md: our figures beside the papers', in a section for each benchmark that has `rows()`."""

import re
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs" / "papers.md"
HEAD = """# Our figures beside the papers'

`make papers` writes this page. The pages under [Methods](methods.md) say how each figure is made, and why some differ.
"""
MOST_ROWS = 12

Row = tuple[str, str, float, float]


def _figure(value: float) -> str:
    return f"{value:,.1f}" if abs(value) >= 1000 else f"{value:.4g}"


def _section(name: str, rows: Iterable[Row]) -> str:
    lines = [f"## {name}\n", "| Table | Figure | The paper | Ours |", "|---|---|---|---|"]
    for table, group in groupby(sorted(rows, key=lambda row: (len(row[0]), row[0])), lambda row: row[0]):
        figures = [row[1:] for row in group]
        if len(figures) > MOST_ROWS:
            what, printed, ours = max(figures, key=lambda figure: abs(figure[2] / figure[1] - 1))
            figures = [(f"The farthest of {len(figures)}: {what}", printed, ours)]
        lines += [f"| {table} | {what} | {_figure(printed)} | {_figure(ours)} |" for what, printed, ours in figures]
    return "\n".join(lines) + "\n"


def update(name: str, rows: Iterable[Row]) -> None:
    """The other sections stay as they are."""
    text = PAGE.read_text(encoding="utf-8") if PAGE.exists() else ""
    sections = {part.split()[1]: part.strip() + "\n" for part in re.split(r"(?m)^(?=## )", text)[1:]}
    sections[name] = _section(name, rows)
    PAGE.write_text("\n".join([HEAD, *(sections[key] for key in sorted(sections))]), encoding="utf-8")
