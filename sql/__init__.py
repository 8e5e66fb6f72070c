"""The project's SQL, one relation or macro to a file, and the quoting that keeps users' text text."""

import re
from collections.abc import Iterable
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

FOLDER = Path(__file__).parent


@cache
def _read(name: str) -> str:
    return (FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def query(name: str, /, **fragments: object) -> str:
    """The text of `<name>.sql`, with each `{placeholder}` replaced by a fragment of trusted SQL."""
    return _read(name).format(**fragments) if fragments else _read(name)


@cache
def names_used(folder: str, name: str) -> set[str]:
    """The functions that one of the `macros` calls, or the relations that one of the `views` reads."""
    text = re.sub("--.*", "", _read(f"{folder}/{name}"))
    use = r"(\w+)\(" if folder == "macros" else r"(?:\bfrom\s+|\bjoin\s+|\(')(\w+)\b(?!\()"
    return {*re.findall(use, text)} - {name, *re.findall(r"(\w+) as \(", text)}


@cache
def in_creation_order(folder: str) -> list[str]:
    """The names of the `macros` or the `views`, each after those that it uses."""
    names = {path.stem for path in FOLDER.glob(f"{folder}/*.sql")}
    uses = {name: sorted(names_used(folder, name) & names) for name in sorted(names)}
    return list(TopologicalSorter(uses).static_order())


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def file_list(paths: Iterable[Path]) -> str:
    """A list of paths for DuckDB's readers, which would take `*`, `?` and `[` in them for wildcards."""
    plain = str.maketrans({wildcard: f"[{wildcard}]" for wildcard in "*?["})
    return "[" + ", ".join(literal(str(path).translate(plain)) for path in paths) + "]"
