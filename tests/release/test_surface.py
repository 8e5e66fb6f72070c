"""What release 0.1.0 made public is still there. Anything may be added; nothing may go or change."""

import json
import os
import re
import signal
import subprocess
import sys
import tomllib
from copy import deepcopy
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import polars as pl
import pytest
import tomlkit

import quantail
from tests.release import surface
from tests.release.archive import unpack

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text())
# The settings that have no default, each with a value that the release took.
OPTIONAL_SETTINGS = """
steps = 78
cleaning.venue = "N"

[calendars.own]
zone = "Europe/London"
open = "08:00"
close = "16:30"
break_start = "12:00"
break_end = "13:00"
weekdays = ["mon", "tue"]

[calendars.changed]
base = "XNYS"
extra_sessions = [2021-01-09, { date = 2021-01-10, open = "10:00", close = "11:00" }]
closures = [2021-01-11]

[symbols.SIM]
calendar = "XNYS"
source = "trades"
steps = 78
cleaning.venue = "N"
events = { price_move = 0.001, volume = 1000, training_days = 2 }

[portfolios.BOOK]
positions = "book.csv"
calendar = "fx"
dates = "dmy"
decimal = ","
sheet = "Positions"
"""


def parsed(parameters):
    """Each name's position (None if by keyword only), the words of its type, and its default."""
    found, is_positional = {}, True
    for place, text in enumerate(parameters):
        head, _, default = text.partition(" = ")
        name, _, kind = head.partition(": ")
        if name.startswith("*"):
            # What `*args` and `**options` are called is nothing to a caller.
            found[re.sub(r"\w", "", name) if name != "*" else ""] = (None, set(), "optional")
            is_positional = False
        else:
            found[name] = (place if is_positional else None, set(re.findall(r"\w+|\[]", kind)), default)
    found.pop("", None)
    return found


def broken_calls(old, new):
    old, new = parsed(old), parsed(new)
    for name, (place, kind, default) in old.items():
        if name not in new:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = new[name]
        if place is not None and new_place != place:
            yield f"{name} has moved"
        if not kind <= new_kind and new_kind != {"Any"}:
            yield f"{name} has another type"
        if default and new_default != default:
            yield f"{name} had the default {default}, and has {new_default or 'none'}"
    yield from (f"{name} is new and required" for name in new.keys() - old.keys() if not new[name][2])


def losses(old, new, path=""):
    """Dictionaries may grow. Lists are parameters, except a relation's key."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, item in old.items():
            yield from losses(item, new[key], f"{path}/{key}") if key in new else [f"{path}/{key} is gone"]
    elif isinstance(old, list) and isinstance(new, list) and not path.endswith("/key"):
        yield from (f"{path}: {fault}" for fault in broken_calls(old, new))
    elif old != new:
        yield f"{path} was {old}, and is {new}"


def assert_kept(old, new):
    assert list(losses(old, new)) == []


@pytest.mark.parametrize(
    ("new", "is_kept"),
    [
        (["a: int | str", "b = 1", "d = 0", "*", "e = 0", "c = 2"], True),
        (["a: int", "b = 1", "c = 2"], True),
        (["a: int", "b = 1"], False),
        (["a: str", "b = 1", "*", "c = 2"], False),
        (["a: int", "b = 3", "*", "c = 2"], False),
        (["a: int", "d = 0", "b = 1", "*", "c = 2"], False),
        (["a: int", "*", "b = 1", "c = 2"], False),
        (["a: int", "b = 1", "*", "c = 2", "d"], False),
    ],
)
def test_only_additions_pass(new, is_kept):
    assert (not list(losses(["a: int", "b = 1", "*", "c = 2"], new))) == is_kept


def test_functions():
    assert_kept(RELEASED["functions"], surface.functions())
    assert_kept(RELEASED["return_types"], surface.return_types())


def test_results(carried_on, tmp_path):
    assert_kept(RELEASED["results"], surface.results(carried_on, tmp_path))


def test_load_takes_the_flags_as_keywords(tmp_path):
    options = dict.fromkeys(RELEASED["read_options"]) | {"skip_bad_rows": False}
    assert quantail.load(tmp_path, quantail.simulate(days=1).ticks, calendar="XNYS", dry_run=True, **options)


def test_errors():
    assert "QuantailError" in quantail.__all__
    found = surface.errors()
    for name, parents in RELEASED["errors"].items():
        assert set(parents) <= set(found[name]), name


@pytest.mark.parametrize("path", RELEASED["modules"])
def test_documented_modules(path):
    module = import_module(path)
    for name in RELEASED["modules"][path]:
        assert getattr(module, name) is getattr(quantail, name)


def test_the_installed_command():
    (script,) = {entry.value: entry for entry in entry_points(group="console_scripts", name="quantail")}.values()
    assert callable(script.load())


def test_models_from_entry_points(tmp_path):
    (tmp_path / "my_models.py").write_text(
        "import quantail\n@quantail.model\ndef mine(past, level):\n"
        "    past.ret, past.rv, past.measure, past.session_ret\n    return 0.25, 0.5\n"
    )
    (info := tmp_path / "my_models-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my_models\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[quantail.models]\nmine = my_models:mine\n")
    code = (
        "import sys, quantail; sys.path.append(sys.argv[1]); days = quantail.simulate('SIM', 260, 10).truth;"
        "print(quantail.forecast(days, ['mine'])['var'][-1])"
    )
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path], text=True).strip() == "0.25"


@pytest.mark.parametrize("column", [pl.col("returns"), pl.Series([[0.01]])], ids=["expression", "series"])
def test_the_polars_namespace(column):
    assert_kept(RELEASED["expressions"], surface.expressions(column))


def test_commands_and_flags():
    for name, new in surface.commands(list(RELEASED["commands"])).items():
        old = RELEASED["commands"][name]
        assert_kept({name: old["flags"]}, {name: new["flags"]})
        assert not [flag for flag, about in new["flags"].items() if "required" in about], name
        # An argument may become optional or repeatable, and optional ones may follow.
        count = len(old["arguments"])
        for was, now in zip(old["arguments"], new["arguments"][:count], strict=True):
            assert was.strip("[].") == now.strip("[].") and set(was) <= set(now), name
        assert all(argument.startswith("[") for argument in new["arguments"][count:]), name


def test_exit_codes(tmp_path):
    wh = unpack(tmp_path)
    done = surface.run("sql", wh, "select count(*) as n from levels", "--csv")
    assert (done.returncode, done.stdout.split()) == (0, ["n", "2"])
    assert surface.run("sql", wh, "from nowhere").returncode == 1
    assert surface.run("refresh", wh, "--no-such-flag").returncode == 2
    (tmp_path / "lake").rename(tmp_path / "unmounted")
    assert surface.run("refresh", wh, "--threads", 1).returncode == 3
    assert surface.run("status", wh).returncode == 3


def test_exit_codes_of_a_second_writer_and_of_an_interrupt(tmp_path):
    wh = unpack(tmp_path)
    with subprocess.Popen(
        [*surface.COMMAND, "refresh", wh, "--full", "--threads", "1"],
        stderr=subprocess.PIPE,
        # A shell makes its background jobs ignore interrupts.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as first:
        try:
            # Once it reports progress it has the lock, and stopped it keeps it.
            first.stderr.readline()
            os.kill(first.pid, signal.SIGSTOP)
            assert surface.run("refresh", wh).returncode == 4
        finally:
            first.send_signal(signal.SIGINT)
            first.send_signal(signal.SIGCONT)
        first.communicate()
    assert first.returncode == 130


def test_json_keys(carried_on):
    new = surface.status_keys(carried_on)
    # A key that was null has no type to keep.
    old = {key: new.get(key) if kind == "NoneType" else kind for key, kind in RELEASED["status_json"].items()}
    assert_kept(old, new)


def test_sql_functions_and_macros(carried_on):
    assert_kept(RELEASED["sql"], surface.sql_routines())
    assert_kept(RELEASED["table_macros"], surface.table_macros(carried_on))
    with surface.published(carried_on) as con:
        stored = {name for (name,) in con.sql("select function_name from duckdb_functions()").fetchall()}
    assert {name for name, routine in RELEASED["sql"].items() if routine["kind"] != "scalar"} <= stored


def test_relations(carried_on):
    assert_kept(RELEASED["relations"], surface.relations(carried_on))


# A position without prices is filled, and no longer takes a portfolio's figure away.
CANNOT_ARISE = {"no session has a price for every position", "too few days with a return for every position"}


@pytest.mark.parametrize("column", RELEASED["words"])
def test_fixed_words(column):
    """Most take rare data to produce, so each is sought as a whole literal in the package's code."""
    walk = os.walk(Path(quantail.__file__).parent, followlinks=True)
    paths = (Path(folder, name) for folder, _, names in walk for name in names if name.endswith((".py", ".sql")))
    code = "".join(path.read_text() for path in paths)
    words = set(RELEASED["words"][column]) - CANNOT_ARISE
    assert [word for word in words if f"'{word}'" not in code and f'"{word}"' not in code] == []


def test_fixed_words_in_their_columns(carried_on):
    expected = {
        "status from daily": {"ok", "first session", "after a gap"},
        "verdict from backtests": {"pass", "untestable"},
        "topic from warnings": {"gaps"},
    }
    with surface.published(carried_on) as con:
        for query, words in expected.items():
            assert words <= {word for (word,) in con.sql(f"select distinct {query}").fetchall()}, query


def load_with(wh, settings):
    (wh / "book.csv").write_text("symbol,quantity\nSIM,1\n")
    (wh / "quantail.toml").write_text(settings)
    return quantail.load(wh, quantail.simulate(days=3, ticks_per_day=50).ticks)


def test_model_names_and_settings_keys(tmp_path):
    assert load_with(tmp_path, tomlkit.dumps({"models": RELEASED["models"]}) + OPTIONAL_SETTINGS)
    assert load_with(tmp_path, tomlkit.dumps(RELEASED["settings"]))
    for wrong in ('models = ["blend", "no_such_model"]', "no_such_key = 1"):
        with pytest.raises(quantail.QuantailError, match="no_such"):
            load_with(tmp_path, wrong + OPTIONAL_SETTINGS)


def test_the_defaults_of_the_settings(tmp_path):
    """A refresh redoes what a changed setting touches, so spelling out the defaults must leave it nothing to do."""
    load_with(tmp_path, 'symbols.SIM = { calendar = "XNYS", events = {} }\nportfolios.BOOK.positions = "book.csv"')
    assert quantail.refresh(tmp_path, threads=1).symbols == 2
    defaults = deepcopy(RELEASED["settings"])
    # The release takes these three for changed once they are spelt out. test_format_1.py holds their results.
    del defaults["horizons"]["models"]
    for cleaning in (defaults["cleaning"], defaults["symbols"]["SIM"]["cleaning"]):
        del cleaning["outlier_deviations"], cleaning["closing_seconds"]
    (tmp_path / "quantail.toml").write_text(tomlkit.dumps(defaults))
    report = quantail.refresh(tmp_path, threads=1)
    assert (report.symbols, report.failed) == (0, {})
    (tmp_path / "quantail.toml").write_text(tomlkit.dumps(defaults | {"window": 1999}))
    assert quantail.refresh(tmp_path, threads=1).symbols > 0


def test_the_settings_of_a_new_warehouse(tmp_path):
    quantail.load(tmp_path, quantail.simulate(days=1).ticks, calendar="XNYS")
    written = tomllib.loads((tmp_path / "quantail.toml").read_text())
    for key in ("levels", "models", "min_history", "window", "refit_every", "grace_hours", "published_symbol_days"):
        assert written[key] == RELEASED["settings"][key], key
