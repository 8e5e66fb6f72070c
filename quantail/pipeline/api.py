"""The commands that change a warehouse, as Python functions."""

from typing import TYPE_CHECKING, Any

from quantail.core.limits import Limits
from quantail.core.progress import Progress
from quantail.pipeline.refreshing import RefreshReport, refresh_warehouse
from quantail.store.writer import StrPath, open_writer

if TYPE_CHECKING:
    from quantail.ingest.loading import LoadReport


def load(
    warehouse: StrPath,
    *inputs: Any,
    calendar: str | None = None,
    instruments: Any = None,
    venue: str | None = None,
    replace: bool = False,
    lake: bool | None = None,
    dry_run: bool = False,
    events: bool = False,
    intraday: bool = False,
    adjusted: bool | None = None,
    unadjusted: bool = False,
    threads: int | None = None,
    memory: str | None = None,
    progress: Progress | None = None,
    **read: Any,
) -> "list[LoadReport]":
    """Load files, folders, globs or frames, making the warehouse if need be. `refresh` then computes from them.

    `read` takes `symbol`, `tz`, `stamp`, `format` and the other fields of `ReadOptions`.
    `instruments` is a file or frame that gives each symbol its calendar, zone and other settings.
    `events` turns on the risk for the next trade, and `intraday` that until the close, for the symbols in these inputs.
    `adjusted` and `unadjusted` say whether their prices are adjusted for splits. All four are remembered.
    """
    from quantail.ingest.loading import LoadRequest, load_files
    from quantail.ingest.symbol_setup import SymbolFlags
    from quantail.loaders.options import ReadOptions

    flags = SymbolFlags(calendar, venue, bool(adjusted), unadjusted or adjusted is False, events, intraday)
    request = LoadRequest(ReadOptions(**read), flags, replace, lake, dry_run, instruments)
    flat = [one for given in inputs for one in (given if isinstance(given, list | tuple) else [given])]
    with open_writer(warehouse, "load", Limits.parse(threads, memory), progress, create=True) as writer:
        reports = load_files(writer, flat, request)
        if not dry_run:
            writer.publish()
        return reports


def unload(warehouse: StrPath, load_id: int) -> str:
    """Undo a load, and return its file's name. `refresh` then recomputes without it."""
    from quantail.ingest.unloading import remove_load

    with open_writer(warehouse, "unload", Limits.parse()) as writer:
        name = remove_load(writer, load_id)
        writer.publish()
        return name


def refresh(
    warehouse: StrPath,
    full: bool = False,
    scheduler: str | None = None,
    *,
    threads: int | None = None,
    memory: str | None = None,
    progress: Progress | None = None,
) -> RefreshReport:
    """Recompute what changed data and settings call for, or with `full` everything, and publish it.

    A symbol that fails keeps its old results and is named in the report's `failed`; it raises nothing.
    """
    with open_writer(warehouse, "refresh", Limits.parse(threads, memory), progress) as writer:
        report = refresh_warehouse(writer, full, scheduler)
        for symbol, cause in report.failed.items():
            writer.progress.warn(f"{symbol} failed: {cause}")
        return report
