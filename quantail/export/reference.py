"""Writes docs/reference.md from the declarations of the functions, macros and relations."""

import re
import sys
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

from quantail import sql
from quantail.core import relations
from quantail.udfs.catalog import PUBLIC

_STORAGE = {"table": "Table", "view": "View", "files": "View over the warehouse's Parquet files"}


def _macro_row(name: str) -> str:
    text = sql.macro(name)
    about = " ".join(line[3:] for line in takewhile(lambda line: line.startswith("--"), text.splitlines()))
    [signature] = re.findall(r"create macro (.*?\)) as", text)
    return f"| `{signature}` | {about} |"


def _lines() -> Iterator[str]:
    yield "# SQL reference\n"
    yield "`make reference` writes this page. Returns are log fractions; `var` and `es` are positive losses.\n"
    yield "## Functions\n"
    yield "These need Python: `quantail.connect`, `quantail.register` or `quantail sql`.\n"
    yield "| Function | Fields | What it does |\n|---|---|---|"
    for udf in PUBLIC:
        yield f"| `{udf.name}({', '.join(udf.parameters)})` | {', '.join(udf.fields)} | {udf.about} |"
    yield "\n## Macros\n"
    yield "These are plain SQL, stored in `warehouse.duckdb`. After `ATTACH`, `USE` the database to call them.\n"
    yield "| Macro | What it gives |\n|---|---|"
    yield from map(_macro_row, sorted(sql.in_creation_order("macros")))
    yield "\n## Relations"
    for relation in sorted(relations.declared().values(), key=lambda relation: relation.name):
        if relation.storage in _STORAGE:
            key = f" Key: {', '.join(relation.key)}." if relation.key else ""
            yield f"\n### {relation.name}\n\n{relation.about} {_STORAGE[relation.storage]}.{key}\n"
            yield "| Column | Type | Meaning |\n|---|---|---|"
            yield from (f"| `{name}` | {kind} | {comment} |" for name, kind, comment in relation.columns)


def render() -> str:
    return "\n".join(_lines()) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(render(), encoding="utf-8")
