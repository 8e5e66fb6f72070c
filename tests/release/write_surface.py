"""Writes surface.json. Only release 0.1.0 may run it, as `python -m tests.release.write_surface`.

Unlike the tests, it reads that release's internals, to list the models and the settings in full.
"""

import json
import re
import tempfile
from dataclasses import fields
from pathlib import Path

import polars as pl

import quantail
from tests.release import archive, surface

MODULES = {
    "quantail.backtests": ["backtest", "model_league"],
    "quantail.live": ["EventFilter"],
    "quantail.loaders": [],
    "quantail.sql": [],
    "quantail.udfs": [],
    "quantail.udfs.backtests.tabulating": [],
}
STATUSES = """\
first session; after a gap; suspect; after a suspect day; incomplete; its days have changed; not converged
later days have come; no session has a price for every position; too few days with a return for every position
not refreshed; no forecast; no forecast since ; needs {} more days; too little activity for this clock
no one-minute prices; no recent realized measure; the model gave no figure; too few days for this level
the one-day forecast is not a loss; no recent g-and-h fit; qr_dqf has no fit; no sizes; too little history
needs trades or quotes, not bars; no clean quotes"""
VERDICTS = ["pass", "reject", "untestable", "better", "worse", "no difference"]


def words():
    from quantail.udfs.status import REASONS

    root = Path(quantail.__file__).parents[1]
    code = "".join(path.read_text() for path in root.glob("udfs/**/*.py"))
    raised = re.findall(r'raise (?:Fit|Unfittable)Error\("(.*?)"', code)
    events = (root / "udfs/events/functions.py").read_text()
    raised += re.findall(r'^ +_require\(.*, "(.*)"\)$', events, re.MULTILINE)
    topics = re.findall(r"topic: '(\w+)'", (root / "sql/views/warnings.sql").read_text())
    statuses = {*REASONS, *raised, *re.split(r"; |\n", STATUSES)}
    return {"status": sorted(statuses), "verdict": VERDICTS, "topic": sorted(set(topics))}


def settings():
    from quantail.settings import Events, Portfolio, Settings, SymbolSettings

    defaults = Settings().model_dump(mode="json", exclude_none=True)
    symbol = SymbolSettings(calendar="XNYS", events=Events()).model_dump(mode="json", exclude_none=True)
    portfolio = Portfolio(positions="book.csv").model_dump(mode="json", exclude_none=True)
    return defaults | {"symbols": {"SIM": symbol}, "portfolios": {"BOOK": portfolio}}


def describe(scratch):
    from quantail.loaders.options import ReadOptions
    from quantail.udfs.models import MODELS

    wh = archive.unpack(scratch / "site")
    archive.add_next_day(wh)
    results = surface.results(wh, scratch)
    # The rest is the valuation's working data, which no page describes.
    described = ("name", "calendar", "currency", "by_weight", "backfill", "positions", "members", "dates")
    results["add_portfolio"] = {name: results["add_portfolio"][name] for name in described}
    commands = re.findall(r"^  ([a-z-]+) ", surface.run("--help").stdout.partition("Commands:")[2], re.MULTILINE)
    return {
        "functions": surface.functions(),
        # No page names the classes of results, so their members are held and their names are not.
        "return_types": {n: kind for n, kind in surface.return_types().items() if n not in results or "Frame" in kind},
        "results": results,
        "read_options": [field.name for field in fields(ReadOptions)],
        "errors": surface.errors(),
        "modules": MODULES,
        "expressions": surface.expressions(pl.col("returns")),
        "commands": surface.commands(commands),
        "status_json": surface.status_keys(wh),
        "sql": surface.sql_routines(),
        "table_macros": surface.table_macros(wh),
        "relations": surface.relations(wh),
        "words": words(),
        "models": list(MODELS),
        "settings": settings(),
    }


def layout(value, depth=0):
    """One line for each thing, so that a search finds it whole."""
    if depth == 2 or not isinstance(value, dict):
        return json.dumps(value)
    lines = (f"{'  ' * (depth + 1)}{json.dumps(key)}: {layout(item, depth + 1)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{'  ' * depth}}}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(__file__).with_name("surface.json").write_text(layout(describe(Path(folder))) + "\n")
