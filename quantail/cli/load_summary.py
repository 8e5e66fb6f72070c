"""What `load` and `run` print of each file."""

from collections.abc import Sequence

from quantail.cli.display import MINUTE, print_table
from quantail.ingest.loading import LoadReport


def print_loads(loads: Sequence[LoadReport]) -> None:
    told: set[str] = set()
    for load in loads:
        symbols = ", ".join(load.symbols[:5]) + (f" and {len(load.symbols) - 5:,} more" if load.symbols[5:] else "")
        if load.load_id is None:
            outcome = "dry run, nothing loaded"
        elif not load.is_new:
            outcome = f"already there as load {load.load_id}"
        else:
            outcome = f"load {load.load_id}" + (", registered where it lies" if load.is_lake else "")
        print(f"{load.file}: {outcome}")
        print(f"  {load.rows:,} rows of {load.kind} for {symbols}, {load.first:{MINUTE}} to {load.last:{MINUTE}} UTC")
        columns = ", ".join(f"{role}={name}" for role, name in load.columns.items())
        reading = f"format {load.format}; zone {load.zone}; columns {columns}"
        # What holds for many files is said once.
        for line in (reading, *(f"note: {note}" for note in load.notes)):
            if line not in told:
                print(f"  {line}")
                told.add(line)
        if load.set_aside:
            print(f"  {load.set_aside:,} malformed row(s) set aside: see set_aside_rows")
        if load.preview:
            filled = [name for name in load.preview[0] if any(row[name] is not None for row in load.preview)]
            print_table(filled, ([row[name] for name in filled] for row in load.preview))
