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
def definitions(kind: str) -> dict[str, str]:
    """The text of each of the `macros`, `views` or `warnings` by its name, from every stage's folder."""
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted(FOLDER.glob(f"*/{kind}/*.sql"))}


def macro(name: str) -> str:
    return definitions("macros")[name]


def view(name: str) -> str:
    """The view `warnings` gathers what each stage has to say, in the order of the files' names."""
    parts = sorted(definitions("warnings").items()) if name == "warnings" else []
    gathered = "\nunion all\n".join(f"select {n} as part, * from ({text})" for n, (_, text) in enumerate(parts))
    return definitions("views")[name].replace("{warnings}", gathered)


@cache
def names_used(kind: str, name: str) -> set[str]:
    """The functions that one of the `macros` calls, or the relations that one of the `views` reads."""
    text = re.sub("--.*", "", macro(name) if kind == "macros" else view(name))
    use = r"(\w+)\(" if kind == "macros" else r"(?:\bfrom\s+|\bjoin\s+|\(')(\w+)\b(?!\()"
    return {*re.findall(use, text)} - {name, *re.findall(r"(\w+) as \(", text)}


@cache
def in_creation_order(kind: str) -> list[str]:
    """The names of the `macros` or the `views`, each after those that it uses."""
    names = set(definitions(kind))
    uses = {name: sorted(names_used(kind, name) & names) for name in sorted(names)}
    return list(TopologicalSorter(uses).static_order())


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def file_list(paths: Iterable[object]) -> str:
    """A list of paths for DuckDB's readers, which would take `*`, `?` and `[` in them for wildcards."""
    plain = str.maketrans({wildcard: f"[{wildcard}]" for wildcard in "*?["})
    return "[" + ", ".join(literal(str(path).translate(plain)) for path in paths) + "]"
