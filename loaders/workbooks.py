"""A workbook's sheet as CSV, one line to a row, so that it is read as text is."""

import csv
import zipfile
from pathlib import Path

from python_calamine import CalamineSheet, CalamineWorkbook

from quantail.core.errors import FileError, OptionError
from quantail.loaders import bounds
from quantail.loaders.messages import listing
from quantail.loaders.tables import check_width


def write_sheet(path: Path, wanted: str | None, target: Path) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            if sum(info.file_size for info in archive.infolist()) > bounds.WORKBOOK_BYTES:
                raise FileError(f"the workbook unpacks to more than {bounds.WORKBOOK_BYTES // 2**20:,} MB")
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        sheet = _sheet(book, _sheet_name(book, wanted))
    check_width(sheet.width)
    with target.open("w", encoding="utf-8", newline="") as file:
        rows = sheet.to_python(skip_empty_area=False)
        indent = sheet.start[1] if sheet.start else 0
        csv.writer(file).writerows(map(_written, row[indent:]) for row in rows)


def _sheet(book: CalamineWorkbook, name: str) -> CalamineSheet:
    return book.get_sheet_by_name(name, load_merged_cells=False)


def _sheet_name(book: CalamineWorkbook, wanted: str | None) -> str:
    names = book.sheet_names
    if wanted is None:
        # A sheet of one column holds notes: a table needs a time and a value.
        filled = [name for name in names if _sheet(book, name).width > 1] if names[1:] else names
        if len(filled) > 1:
            raise OptionError(f"the workbook has the sheets {listing(filled)}: choose one with --sheet")
        return (filled or names)[0]
    positions = {str(position): name for position, name in enumerate(names, 1)}
    if found := (positions | {name.casefold(): name for name in names}).get(str(wanted).casefold()):
        return found
    raise OptionError(f"--sheet {wanted!r} is not among the workbook's sheets: {listing(names)}")


def _written(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).splitlines())
