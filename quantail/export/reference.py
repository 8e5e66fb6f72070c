"""Writes docs/reference.md from the declarations of the functions, macros and relations."""

import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from quantail import sql
from quantail.core import relations
from quantail.core.macros import description
from quantail.pipeline.own_tables import macros as own_tables
from quantail.udfs.catalog import PUBLIC

_STORAGE = {"table": "Table", "view": "View", "files": "View over the warehouse's Parquet files"}

# The stored macros that users call. All others are listed as their helpers.
FOR_USERS = {
    *("backtest", "overall_verdicts", "breach_tests", "traffic_lights", "rolling_traffic_lights", "regulatory_lights"),
    *("league", "compare_models", "diebold_mariano", "pinball_loss", "fz0_loss", "basel_zone", "basel_multiplier"),
    *("scenario_risk", "event_tests", "scaling_law", "persistence_law", "gh_quantile", "ema_drift"),
}


def _macro_table(definitions: Iterable[str]) -> Iterator[str]:
    yield "| Macro | What it gives |\n|---|---|"
    for text in definitions:
        signature, *_ = re.findall(r"create macro (.*?\)) as\b", text, re.DOTALL)
        signature = " ".join(signature.split()).replace("( ", "(").replace(" )", ")")
        yield f"| `{signature}` | {description(text)} |"


def _lines() -> Iterator[str]:
    yield "# SQL reference\n"
    yield "`make reference` writes this page. Returns are log fractions; `var` and `es` are positive losses.\n"
    yield "## The pipeline on your own tables\n"
    yield "These need `quantail.register` or `quantail sql`. [Your own tables](own-tables.md) shows them at work.\n"
    yield from _macro_table(own_tables.definitions().values())
    yield "\n## Functions\n"
    yield "These need Python: `quantail.connect`, `quantail.register` or `quantail sql`.\n"
    yield "| Function | Fields | What it does |\n|---|---|---|"
    for udf in PUBLIC:
        yield f"| `{udf.name}({', '.join(udf.parameters)})` | {', '.join(udf.fields)} | {udf.about} |"
    yield "\n## Macros\n"
    yield "These are plain SQL. They are stored in `warehouse.duckdb`, and by `quantail install` in your own file."
    yield "After `ATTACH`, `USE` the database to call them.\n"
    macros = sorted(sql.definitions("macros").items())
    yield from _macro_table(text for name, text in macros if name in FOR_USERS)
    yield "\n## Relations"
    for relation in sorted(relations.declared().values(), key=lambda relation: relation.name):
        if relation.storage in _STORAGE:
            key = f" Key: {', '.join(relation.key)}." if relation.key else ""
            yield f"\n### {relation.name}\n\n{relation.about} {_STORAGE[relation.storage]}.{key}\n"
            yield "| Column | Type | Meaning |\n|---|---|---|"
            yield from (f"| `{name}` | {kind} | {comment} |" for name, kind, comment in relation.columns)
    yield "\n## Helpers\n"
    yield "The macros and views above are built from these. They can be called too, but you should seldom need to.\n"
    yield from _macro_table(text for name, text in macros if name not in FOR_USERS)


def render() -> str:
    return "\n".join(_lines()) + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(render(), encoding="utf-8")
