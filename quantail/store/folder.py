"""The names in a warehouse's folder, and its format."""

from pathlib import Path

from quantail.core.errors import WarehouseError

FORMAT = 1
COMMITS = "commits"
DATABASE = "warehouse.duckdb"


def check_format(root: Path, version: int) -> None:
    if version > FORMAT:
        raise WarehouseError(f"{root} has format {version}, and this release reads up to {FORMAT}: upgrade quantail")
