"""Writes the report."""

from collections.abc import Sequence
from datetime import UTC
from os import PathLike
from pathlib import Path

import duckdb
from jinja2 import Environment, PackageLoader, StrictUndefined

from quantail.core.errors import OptionError, WarehouseError
from quantail.core.files import write_atomically
from quantail.export.report import attention, charts, drawing, questions, reading, wording
from quantail.store.connection import cause_of, connect_plain
from quantail.udfs.levels import tail_probability

FEWEST_DAYS = 20


def render(findings: reading.Findings) -> str:
    # Escaping is always on: names, warnings and errors all hold users' text.
    templates = Environment(
        loader=PackageLoader("quantail.export.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= wording.FILTERS
    templates.globals |= {
        "charts": charts,
        "drawing": drawing,
        "answers": questions.answers,
        "concerns": attention.concerns,
        "rules": reading.rejection_rules(),
        "tail": tail_probability(findings.level),
        "refreshed_at": findings.info["refreshed_at"].astimezone(UTC),
        **vars(findings),
    }
    page = templates.get_template("page.html").render()
    return "\n".join(line.lstrip() for line in page.split("\n") if line.strip())


def write_report(
    warehouse: str | PathLike[str],
    output: str | PathLike[str] = "report.html",
    *,
    symbols: Sequence[str] = (),
    level: float | None = None,
    days: int = reading.Extent.days,
) -> Path:
    """Write one HTML file that needs nothing else, on a warehouse's folder or a copy of its warehouse.duckdb.

    It covers `symbols`, or all. `level` is that of the overview and the charts: 0.99 if the warehouse has it, or else
    its highest. `days` is how many sessions are drawn.
    """
    path = Path(output)
    # A slip of the hand must not replace a data file, or the warehouse itself.
    if path.suffix.lower() not in (".html", ".htm"):
        raise OptionError(f"{path}: the report's name must end in .html")
    if not path.parent.is_dir():
        raise OptionError(f"cannot write {path}: there is no folder {path.parent}")
    if not FEWEST_DAYS <= days <= 100_000:
        raise OptionError(f"days must be from {FEWEST_DAYS} to 100,000, not {days}")
    with connect_plain(warehouse) as con:
        try:
            findings = reading.read(
                con, [symbols] if isinstance(symbols, str) else symbols, level, reading.Extent(days)
            )
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            cause = cause_of(error).splitlines()[0]
            raise WarehouseError(f"{warehouse} is from another release: run `quantail refresh` ({cause})") from error
    try:
        write_atomically(path, render(findings))
    except OSError as error:
        raise OptionError(f"cannot write {path}: {error.strerror}") from None
    return path
