"""The arguments and flags that commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from quantail.core.errors import OptionError


def _text(metavar: str, about: str) -> Any:
    return Option(metavar=metavar, help=about)


Warehouse = Annotated[Path, Argument(metavar="WAREHOUSE", help="The warehouse's folder.", readable=False)]
Files = Annotated[list[str], Argument(metavar="FILE...", help="Files, archives, folders or globs.")]
Symbol = Annotated[str | None, _text("S", "The symbol, or the one to take from a file of many.")]
Calendar = Annotated[str | None, _text("C", "An exchange code such as XNYS, fx, 24/7, or one of your own.")]
Zone = Annotated[str | None, _text("ZONE", "The zone of stamps that have none, such as America/New_York.")]
Stamp = Annotated[str | None, _text("start|end", "Which end of a bar its stamp marks.")]
Format = Annotated[str | None, _text("NAME", "The vendor, where the content does not settle it.")]
Kind = Annotated[str | None, _text("trades|quotes|bars", "What the rows are.")]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="ROLE=NAME", help="A column's role, such as price=Last. Repeat it."),
]
Dates = Annotated[str | None, _text("dmy|mdy", "Whether the day or the month comes first.")]
Date = Annotated[str | None, _text("DAY", "The day of a file that holds only times.")]
Bar = Annotated[str | None, _text("LENGTH", "The length of a bar, such as 1m, 4h or 1d.")]
Decimal = Annotated[str | None, _text(".|,", "The decimal mark.")]
PriceScale = Annotated[float | None, _text("N", "What prices must be divided by.")]
Sheet = Annotated[str | None, _text("NAME", "The sheet of a workbook.")]
Venue = Annotated[str | None, _text("CODE", "Keep this exchange's ticks alone when cleaning.")]
SkipBadRows = Annotated[bool, Option("--skip-bad-rows", help="Set malformed rows aside instead of stopping.")]
Replace = Annotated[bool, Option("--replace", help="Let these rows displace what is loaded for the same time.")]
Lake = Annotated[
    bool | None,
    Option(
        "--lake/--copy",
        help="Read a Parquet folder where it lies, or copy it. A hive-partitioned one is a lake.",
    ),
]
Events = Annotated[bool, Option("--events", help="Also forecast VaR and Time-at-Risk for the next trade, from now on.")]
Intraday = Annotated[bool, Option("--intraday", help="Also forecast the next minutes and the close, from now on.")]
Adjusted = Annotated[bool, Option("--adjusted", help="The prices are already adjusted for splits.")]
Unadjusted = Annotated[bool, Option("--unadjusted", help="The prices are as they traded.")]
Instruments = Annotated[
    str | None, _text("FILE", "A list that gives each symbol its calendar, zone, currency and so on.")
]
DryRun = Annotated[bool, Option("--dry-run", help="Show how the files would be read, and load nothing.")]
Threads = Annotated[int | None, _text("N", "The cores to use. By default, all.")]
Memory = Annotated[str | None, _text("SIZE", "The memory for DuckDB, such as 4GB; beyond it, work spills to disk.")]
Scheduler = Annotated[str | None, _text("ADDRESS", "A Dask scheduler to run the tasks on.")]


def column_map(pairs: list[str] | None) -> dict[str, str | int] | None:
    columns: dict[str, str | int] = {}
    for pair in pairs or ():
        role, equals, column = pair.partition("=")
        if not equals:
            raise OptionError(f"--column takes ROLE=NAME or ROLE=POSITION, such as price=Last, not {pair!r}")
        columns[role] = int(column) if column.isdecimal() else column
    return columns or None
