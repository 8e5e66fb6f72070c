"""Describes what a user of the installed quantail can see, in the form of surface.json."""

import inspect
import json
import re
import subprocess
import sys
from dataclasses import fields, is_dataclass
from datetime import timedelta
from importlib import import_module
from pathlib import Path

import duckdb
import polars as pl

import quantail

REFERENCE = Path(__file__).parents[2] / "docs/reference.md"
COMMAND = [sys.executable, "-m", "quantail"]
# One process for all the pages, as starting Python takes most of the time.
PRINT_HELP = """
import runpy, sys
for command in sys.argv[1:]:
    sys.argv = ["quantail", command, "--help"]
    try:
        runpy.run_module("quantail", run_name="__main__")
    except SystemExit:
        print("\\0")
"""


def run(*arguments):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=600)


def type_name(annotation):
    """Without modules, since a class may move."""
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    return re.sub(r"\b(\w+\.)+", "", text)


def parameters(function):
    """Each as `name: type = default`, with `*` before those that are given by keyword only."""
    found = []
    for one in inspect.signature(function).parameters.values():
        if one.kind == one.KEYWORD_ONLY and not any(text.startswith("*") for text in found):
            found.append("*")
        text = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "") + one.name
        text += "" if one.annotation is one.empty else f": {type_name(one.annotation)}"
        found.append(text + ("" if one.default is one.empty else f" = {one.default!r}"))
    return [text for text in found if text != "self"]


def functions():
    named = {name: getattr(quantail, name) for name in quantail.__all__ if name != "QuantailError"}
    return {name: parameters(function) for name, function in named.items()}


def return_types():
    named = {name: getattr(quantail, name) for name in quantail.__all__}
    return {n: type_name(inspect.signature(f).return_annotation) for n, f in named.items() if inspect.isfunction(f)}


def members(kind):
    """A field's type, a method's parameters, or "property". A named tuple's order is public too."""
    names = [field.name for field in fields(kind)] if is_dataclass(kind) else getattr(kind, "_fields", ())
    types = {name: hint for base in reversed(kind.__mro__) for name, hint in inspect.get_annotations(base).items()}
    found = {name: type_name(types[name]) for name in names}
    for name, member in inspect.getmembers(kind):
        if not name.startswith("_") or name in ("__enter__", "__exit__"):
            if inspect.isfunction(member):
                found[name] = parameters(member)
            elif isinstance(member, property):
                found[name] = "property"
    return found | ({"(order)": " ".join(names)} if issubclass(kind, tuple) else {})


def declared_result(function):
    annotation = inspect.signature(function).return_annotation
    return getattr(import_module(function.__module__), annotation) if isinstance(annotation, str) else annotation


def schema(frame):
    return {name: str(kind) for name, kind in pl.DataFrame(frame).schema.items()}


def results(wh, scratch):
    """The members of what each function returns, and the columns of the frames. `wh` is only read."""
    market, own = quantail.simulate(days=3, ticks_per_day=50), scratch / "wh"
    (scratch / "book.csv").write_text("symbol,quantity\nSIM,1\n")
    dividend = pl.DataFrame({"symbol": ["SIM"], "date": ["2021-01-05"], "dividend": [0.1]})
    live = quantail.EventFilter(wh, "EVENTS")
    last = quantail.scan(wh, "events").collect()["ts"].max()
    objects = {
        "simulate": market,
        "load": quantail.load(own, market.ticks, calendar="XNYS")[0],
        "refresh": quantail.refresh(own, threads=1),
        "load_actions": quantail.load_actions(own, dividend)[0],
        "add_portfolio": quantail.add_portfolio(own, "BOOK", scratch / "book.csv"),
        "EventFilter": live,
        "EventFilter.trade": live.trade(last - timedelta(minutes=1), 100.0, 100),
    }
    with quantail.analyze(market.ticks, calendar="XNYS", threads=1) as analysis:
        assert (analysis.failed, len(analysis.daily)) == ({}, 3)
    classes = {name: type(one) for name, one in (objects | {"analyze": analysis}).items()}
    # These two need a server, or minutes.
    classes |= {name: declared_result(getattr(quantail, name)) for name in ("publish", "sample_dqf")}
    daily = quantail.scan(wh, "daily").filter(symbol="TICKS").select("symbol", "date", "ret").collect()
    forecasts = quantail.forecast(daily, ["historical", "gjr_t"], 0.975, min_history=100)
    frames = {
        "forecast": forecasts,
        "backtest": quantail.backtest(forecasts),
        "model_league": quantail.model_league(forecasts),
        "what_if": quantail.what_if(wh, pl.DataFrame({"symbol": ["TICKS"], "quantity": [1]})),
        "simulate.ticks": market.ticks,
        "simulate.truth": market.truth,
        "simulate.true_risk": market.true_risk(0.99),
    }
    return {name: members(kind) for name, kind in classes.items()} | {n: schema(f) for n, f in frames.items()}


def errors(base=quantail.QuantailError):
    found = {base.__name__: [parent.__name__ for parent in base.__mro__[1:-2]]}
    for kind in base.__subclasses__():
        found |= errors(kind)
    return found


def expressions(column):
    return {name: parameters(getattr(column.risk, name)) for name in dir(column.risk) if not name.startswith("_")}


def commands(names):
    """From each command's help: its arguments, and for each flag whether it takes a value, and its default."""
    pages = subprocess.run([sys.executable, "-c", PRINT_HELP, *names], capture_output=True, text=True, check=True)
    found = {}
    for name, page in zip(names, pages.stdout.split("\0"), strict=False):
        usage = page.strip().split("\n\n")[0].partition("[OPTIONS]")[2]
        flags = {}
        for entry in re.split(r"\n  (?=-)", page.partition("\nOptions:")[2])[1:]:
            words = re.split(r"  |\n", entry)[0].replace(",", " ", 1).replace(" / ", " ").split()
            default = re.search(r"\[(default: .*?|required)\]", " ".join(entry.split()))
            about = ("switch" if words[-1].startswith("-") else "value") + (f", {default[1]}" if default else "")
            flags |= {word: about for word in words if word.startswith("-")}
        found[name] = {"arguments": re.sub(r"[{}]", "", usage).replace("......", "...").split(), "flags": flags}
    return found


def json_keys(value, path=""):
    """Each key's path and JSON type. The keys under `failed` and `stage_seconds` are data."""
    found = {path: "number" if type(value) in (int, float) else type(value).__name__} if path else {}
    if isinstance(value, dict) and not path.endswith(("failed", "stage_seconds")):
        for key, item in value.items():
            found |= json_keys(item, f"{path}.{key}".lstrip("."))
    for item in value if isinstance(value, list) else ():
        found |= {
            key: kind for key, kind in json_keys(item, f"{path}[]").items() if found.get(key) in (None, "NoneType")
        }
    return found


def status_keys(wh):
    return json_keys(json.loads(run("status", wh, "--json").stdout))


def sql_routines():
    """The catalog has the types. Only the generated reference has a function's names, and a macro's defaults."""
    documented = dict(re.findall(r"^\| `(\w+)\((.*?)\)` \|", REFERENCE.read_text(), re.MULTILINE))
    query = "select function_name, function_type, parameters, parameter_types, return_type from duckdb_functions()"
    with quantail.register(duckdb.connect()) as con:
        catalog = con.sql(f"{query} where list_contains($names, function_name)", params={"names": list(documented)})
        found = {}
        for name, kind, names, types, returned in sorted(catalog.fetchall(), key=lambda row: row[0]):
            given = [text.replace(":=", "=") for text in re.split(r", (?=\w+(?:,| :=|$))", documented[name]) if text]
            if kind == "scalar":
                typed = [f"{one}: {sql_type}" for one, sql_type in zip(given, types, strict=True)]
                struct = {field: str(sql_type) for field, sql_type in con.sqltype(returned).children}
                found[name] = {"kind": kind, "parameters": typed, "fields": struct}
            else:
                assert [text.split()[0] for text in given] == names, f"the reference is out of date on {name}"
                found[name] = {"kind": kind, "parameters": given}
    return found


def columns(rows):
    return {
        name: str(kind).replace(" WITH TIME ZONE", "TZ") for name, kind in zip(rows.columns, rows.types, strict=True)
    }


def published(wh):
    """As a BI tool opens it: without quantail's functions."""
    return duckdb.connect(wh / "warehouse.duckdb", read_only=True)


def relations(wh):
    sections = re.findall(r"^### (\w+)\n\n(.*)", REFERENCE.read_text(), re.MULTILINE)
    keys = {name: re.findall(r"\w+", text.partition(" Key: ")[2]) for name, text in sections}
    with published(wh) as con:
        names = sorted(name for (name,) in con.sql("show tables").fetchall() if name in keys)
        return {name: {"key": keys[name], "columns": columns(con.sql(f"from {name}"))} for name in names}


def table_macros(wh):
    """The columns of those that take forecasts."""
    calls = {
        name: f"{name}('forecasts')"
        for name in ("backtest", "compare_models", "league", "rolling_traffic_lights", "traffic_lights")
    } | {"overall_verdicts": "overall_verdicts('backtests')", "scaling_law": "scaling_law('term_structure')"}
    with published(wh) as con:
        return {name: columns(con.sql(f"from {call}")) for name, call in calls.items()}
