"""Writes the report."""

import re
from base64 import b64encode
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, date
from hashlib import sha256
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import duckdb
from jinja2 import Environment, FileSystemBytecodeCache, PackageLoader, StrictUndefined
from markupsafe import Markup

from quantail.core.cache import cache_folder
from quantail.core.errors import OptionError, WarehouseError
from quantail.core.files import write_atomically
from quantail.export.report import attention, charts, markup, questions, reading, wording
from quantail.export.report.reading import Row
from quantail.export.report.since_refresh import since_refresh
from quantail.store.connection import cause_of, connect_plain
from quantail.udfs.levels import tail_probability

FEWEST_DAYS = 20
USUAL_TITLE = "Tail risk report"


def _compact(text: str) -> str:
    return "\n".join(filter(None, map(str.strip, text.split("\n"))))


def _by_level(levels: list[float]) -> Callable[..., Markup]:
    def by_level(tag: str = "div", *, caller: Callable[[float], str]) -> Markup:
        """A template's `call` block for each level, of which the switch shows one; or once, if all are alike."""
        parts = [caller(level) for level in levels]
        if len(set(parts)) == 1:
            return Markup(parts[0])
        return Markup("".join(f'<{tag} class="l{n}">{part}</{tag}>' for n, part in enumerate(parts)))

    return by_level


class _Templates(Environment):
    def getattr(self, obj: Any, attribute: str) -> Any:
        """Rows are dictionaries, on which Jinja's try for an attribute first takes a fifth of the time."""
        return obj[attribute] if type(obj) is dict and attribute in obj else super().getattr(obj, attribute)


def _where(rows: list[Row], column: str, value: object) -> list[Row]:
    return [row for row in rows if row[column] == value]


def _by_breach(rows: list[Row]) -> dict[tuple[int, date], list[Row]]:
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["horizon"], row["origin"]].append(row)
    return grouped


def render(findings: reading.Findings, changed: list[str], title: str, commentary: str) -> str:
    # Escaping is always on: names, tags, warnings and the commentary are all users' text.
    templates = _Templates(
        loader=PackageLoader("quantail.export.report"),
        autoescape=True,
        undefined=StrictUndefined,
        bytecode_cache=FileSystemBytecodeCache(str(folder), "report-%s") if (folder := cache_folder()) else None,
    )
    script = _compact((files("quantail.export.report") / "templates" / "script.js").read_text(encoding="utf-8"))
    symbols = findings.symbols_at[findings.level]
    templates.filters |= wording.FILTERS | {"where": _where}
    templates.globals |= {
        **vars(findings),
        "write": markup.Writer(findings.levels),
        "at": markup.at,
        "changed": changed,
        "title": title,
        "commentary": [paragraph for paragraph in re.split(r"\n\s*\n", commentary) if paragraph.strip()],
        "symbols": symbols,
        "anchors": {} if findings.extent.summary_only else {row["symbol"]: row["anchor"] for row in symbols},
        "last_day": max((row["origin"] for row in symbols if row["origin"]), default=None),
        "refreshed_at": findings.info["refreshed_at"].astimezone(UTC),
        "by_level": _by_level(findings.levels),
        "by_breach": _by_breach,
        "charts": charts,
        "attention": attention,
        "answers": questions.answers,
        "rules": reading.rejection_rules(),
        "tail_probability": tail_probability,
        # The page's policy lets this script run, and no other.
        "script": Markup(script),
        "script_hash": Markup(b64encode(sha256(script.encode()).digest()).decode()),
    }
    # A title typed in another encoding holds surrogates, which cannot be written.
    return _compact(templates.get_template("page.html").render()).encode(errors="replace").decode()


def write_report(
    warehouse: str | PathLike[str],
    output: str | PathLike[str] = "report.html",
    *,
    symbols: Sequence[str] = (),
    level: float | None = None,
    days: int = reading.Extent.days,
    title: str | None = None,
    commentary: str = "",
    summary_only: bool = False,
) -> Path:
    """Write one HTML file that needs nothing else, on a warehouse's folder or a copy of its warehouse.duckdb.

    It covers `symbols`, or all. It opens at `level`: 0.99 if the warehouse has it, or else its highest. `days` is how
    many sessions are drawn. `commentary` is plain text for the first page, with blank lines between paragraphs.
    `summary_only` leaves out each symbol's own section.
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
            names, extent = [symbols] if isinstance(symbols, str) else symbols, reading.Extent(days, summary_only)
            findings = reading.read(con, names, level, extent)
        except (duckdb.CatalogException, duckdb.BinderException) as error:
            cause = cause_of(error).splitlines()[0]
            raise WarehouseError(f"{warehouse} is from another release: run `quantail refresh` ({cause})") from error
    portfolios = [row for rows in findings.symbols_at.values() for row in rows if row["is_portfolio"]]
    since = since_refresh(Path(warehouse), [row["symbol"] for row in portfolios])
    for row in portfolios:
        row["is_edited"] = not row["error"] and row["symbol"] in since.edited_portfolios
        row["list_dates"] = since.list_dates.get(row["symbol"], [])
    try:
        write_atomically(path, render(findings, since.changed, title or USUAL_TITLE, commentary))
    except OSError as error:
        raise OptionError(f"cannot write {path}: {error.strerror}") from None
    return path
