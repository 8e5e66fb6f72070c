"""The symbol that a file's name stands for, where its content names none."""

import re
from collections.abc import Callable, Sequence
from pathlib import PurePath

from quantail.loaders.sources import Source

# A dot may belong to the symbol, as in BRK.B.csv.
_FILE_TYPES = re.compile(
    r"(?i)(\.(csv|tsv|txt|dat|parquet|parq|pq|xls[xmb]?|ods|feather|arrows?|ipc|(nd)?jsonl?"
    r"|gz|gzip|zstd?|bz2|xz|zip|tar|snappy))+$"
)
_PERIOD = r"(?:19|20)\d\d(?:[-_.]?(?:[01]\d(?:[-_.]?[0-3]\d)?|[Qq][1-4]))?"
_PIECE = re.compile(
    rf"(?:^|[-_ .]+){_PERIOD}(?:[-_ ]+(?:to[-_ ]+)?{_PERIOD})?$|^{_PERIOD}[-_ ]+|^(?:part|chunk|data)[-_.]?\d.*"
)


def is_list_of_instruments(source: Source) -> bool:
    return bool(source.origins) and PurePath(source.origins[-1]).name.lower().split(".")[0] == "instruments"


def symbols_from_names(sources: Sequence[Source], is_known: Callable[[str], bool]) -> list[str | None]:
    """Twelve months are not twelve symbols: a period is cut from a name. Files of one name take their folder's."""
    paths = [PurePath(*source.origins) for source in sources]
    names = [_FILE_TYPES.sub("", path.name) for path in paths]
    if len(sources) == 1:
        stem = _PIECE.sub("", names[0])
        return [(stem if is_known(stem) and not is_known(names[0]) else names[0]) or None]
    # Among other tickers, 2002 is a Japanese one.
    are_periods = all(_PIECE.search(name) for name in names if name)
    stems = [name if is_known(name) or (name.isdigit() and not are_periods) else _PIECE.sub("", name) for name in names]
    folders = [_FILE_TYPES.sub("", path.parent.name) for path in paths]
    has_folder_for_each = len(set(folders)) > 1 and not any(_PIECE.search(name) or name.isdigit() for name in folders)
    is_shared = len(set(stems)) == 1 and not is_known(stems[0]) and not re.fullmatch(r"[A-Z0-9.^=-]+", stems[0])
    if has_folder_for_each and is_shared:
        return [folder or None for folder in folders]
    return [stem or None for stem in stems]
