"""Figures, tables and progress: bars on a terminal, and plain timed lines in a log."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime

from quantail.core.progress import LOADING, Progress
from quantail.export.report import wording
from quantail.loaders.messages import listing, printable

MINUTE = "%Y-%m-%d %H:%M"
LOSS_NOTE = "VaR and ES are losses as a share of value."


def figure(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def loss_text(log_loss: float | None, digits: int = 2) -> str:
    """A stored VaR or ES as the share of value that a long position loses. `LOSS_NOTE` says so, once."""
    return "" if log_loss is None else f"{wording.lost_share(log_loss):z.{digits}%}"


def price_text(price: float | None) -> str:
    return "" if price is None else wording.plain_price(price)


def print_notes(notes: Iterable[tuple[str, str]]) -> None:
    """Prints each note once, after the symbols that have it."""
    symbols: dict[str, list[str]] = {}
    for symbol, note in notes:
        symbols.setdefault(note, []).append(symbol)
    for note, names in symbols.items():
        print(f"{listing(names, 5)}: {printable(wording.spelt_out(note))}")


def level_text(level: float) -> str:
    return f"{100 * level:g}%"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], numeric: Iterable[str] = ()) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD if sys.stdout.isatty() else None, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(Text(printable(name)), justify="right" if name in numeric else "left")
    for row in rows:
        table.add_row(*(Text("" if cell is None else printable(cell)) for cell in row))
    # A narrow terminal wraps a row; it never cuts a figure short.
    Console(width=100_000).print(table)


class PlainProgress(Progress):
    def start(self, stage: str, total: int = 1) -> None:
        # A load is logged by its outcome alone, so that a refused file is one line.
        if stage != LOADING:
            self.note(stage if total == 1 else f"{stage} ({total} parts)")

    def note(self, text: str) -> None:
        print(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {text}", file=sys.stderr, flush=True)

    def pause(self) -> None:
        """Clears the screen of progress, so that results can be printed."""


class BarProgress(PlainProgress):
    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        columns = (
            progress.SpinnerColumn(),
            "{task.description}",
            progress.BarColumn(),
            progress.TimeElapsedColumn(),
        )
        self._bars = progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
        self._task = self._bars.add_task("")

    def start(self, stage: str, total: int = 1) -> None:
        self._bars.update(self._task, description=stage, total=total + 0.01, completed=0)
        self._bars.start()

    def advance(self) -> None:
        self._bars.advance(self._task)

    def note(self, text: str) -> None:
        self._bars.console.print(text, markup=False, highlight=False)

    def pause(self) -> None:
        self._bars.stop()


@contextmanager
def progress() -> Iterator[PlainProgress]:
    reporter = BarProgress() if sys.stderr.isatty() else PlainProgress()
    try:
        yield reporter
    finally:
        reporter.pause()
