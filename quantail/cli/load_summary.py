"""What `load` and `run` print of the files."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta

from quantail.cli.display import MINUTE, print_table
from quantail.ingest.loading import LoadReport
from quantail.loaders.messages import listing

_MOST_PARAGRAPHS = 4
_MOST_NOTES = 12
_OWN_NAME = re.compile("note: the symbol .* is (?:assumed|taken from its name or header)")


def print_loads(loads: Sequence[LoadReport]) -> None:
    if len(loads) > _MOST_PARAGRAPHS:
        _print_summary(loads)
        return
    told: set[str] = set()
    for load in loads:
        if load.load_id is None:
            outcome = "dry run, nothing loaded"
        elif not load.is_new:
            outcome = f"already there as load {load.load_id}"
        else:
            outcome = f"load {load.load_id}" + (", registered where it lies" if load.is_lake else "")
        print(f"{load.file}: {outcome}\n  {_contents([load])}")
        # What holds for several files is said once.
        for line in (line for line in _remarks(load) if line not in told):
            print(f"  {line}")
            told.add(line)
        _print_rows([load])


def _print_summary(loads: Sequence[LoadReport]) -> None:
    ids = [load.load_id for load in loads if load.is_new and load.load_id is not None]
    repeats = sum(not load.is_new for load in loads)
    outcomes = [f"loads {min(ids)} to {max(ids)}" if ids[1:] else f"load {ids[0]}"] if ids else []
    outcomes += [f"{repeats:,} already there"] if repeats else []
    outcomes += ["dry run, nothing loaded"] if any(load.load_id is None for load in loads) else []
    print(f"{len(loads):,} files: {', '.join(outcomes)}\n  {_contents(loads)}")
    remarks = [
        (_OWN_NAME.sub("note: each file's name is taken for its symbol", line), load.file)
        for load in loads
        for line in _remarks(load)
    ]
    counts, first_file = Counter(line for line, _ in remarks), dict(reversed(remarks))
    for line, count in counts.most_common(_MOST_NOTES):
        files = "" if count == len(loads) else f" [{first_file[line]}{f' and {count - 1:,} more' * (count > 1)}]"
        print(f"  {line}{files}")
    if len(counts) > _MOST_NOTES:
        print(f"  and {len(counts) - _MOST_NOTES:,} more notes, which --dry-run on a single file shows")
    _print_rows(loads)


def _contents(loads: Sequence[LoadReport]) -> str:
    symbols = listing(sorted({symbol for load in loads for symbol in load.symbols}), 5)
    kinds = " and ".join(dict.fromkeys(load.kind for load in loads))
    first, last = min(load.first for load in loads), max(load.last for load in loads)
    span = f"{first:{MINUTE}} to {last:{MINUTE}} UTC"
    if all(load.is_daily for load in loads):
        # A daily bar ends at the midnight after its date.
        span = " to ".join(str(end.date() - timedelta(1)) for end in (first, last))
    return f"{sum(load.rows for load in loads):,} rows of {kinds} for {symbols}, {span}"


def _remarks(load: LoadReport) -> list[str]:
    columns = ", ".join(f"{role}={name}" for role, name in load.columns.items())
    return [f"format {load.format}; zone {load.zone}; columns {columns}", *(f"note: {note}" for note in load.notes)]


def _print_rows(loads: Sequence[LoadReport]) -> None:
    if set_aside := sum(load.set_aside for load in loads):
        print(f"  {set_aside:,} malformed row(s) set aside: see set_aside_rows")
    if preview := loads[0].preview:
        filled = [name for name in preview[0] if any(row[name] is not None for row in preview)]
        print_table(filled, ([row[name] for name in filled] for row in preview))
