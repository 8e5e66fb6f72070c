"""CSV in which text stays text when a spreadsheet opens it."""

import csv
import re
from itertools import islice
from typing import TextIO

from duckdb import DuckDBPyRelation

# Where a cell could start with a formula. A spreadsheet in another locale also splits at semicolons or tabs, where
# it ignores the quotes, and one in East Asia takes the full-width signs too.
_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "]*[-=+@\uff0d\uff1d\uff0b\uff20])|^(?=[\t\r])')
_NEVER_A_FORMULA = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DOUBLE|FLOAT|DECIMAL.*|BOOLEAN|DATE|TIME.*")


def as_text(cell: str | None) -> str | None:
    """The cell, with an apostrophe before whatever a spreadsheet would run."""
    return cell and _FORMULA.sub("'", cell)


def write_csv(rows: DuckDBPyRelation, file: TextIO) -> None:
    guarded = [place for place, kind in enumerate(rows.types) if not _NEVER_A_FORMULA.fullmatch(str(kind))]
    texts = rows.project(", ".join(f"#{n}::varchar as c{n}" for n in range(1, len(rows.columns) + 1))).iter_rows()
    # A query that fails at once leaves no header behind.
    batch = list(islice(texts, 10_000))
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(as_text, rows.columns))
    while batch:
        columns = zip(*batch, strict=True)
        cells = [map(as_text, column) if place in guarded else column for place, column in enumerate(columns)]
        writer.writerows(zip(*cells, strict=True))
        batch = list(islice(texts, 10_000))
