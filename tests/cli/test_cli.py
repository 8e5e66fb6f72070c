import csv
import io
import json
import math
import re

import pytest

import quantail
from quantail.cli.risk_summary import verdict_in_words
from quantail.core.errors import QuantailError, WarehouseError
from quantail.export import demo
from tests.support import NEW_YORK, command, minute_bars

ZONED = "ts,price\n2024-03-08T15:00:00Z,100\n"


def test_run_prints_the_next_sessions_risk_with_a_verdict(wh, tmp_path):
    minute_bars(400, minutes=5).write_parquet(tmp_path / "ACME.parquet")
    done = command("run", wh.root, tmp_path / "ACME.parquet", "--calendar", "XNYS", "--stamp", "end")
    [(day, var, es)] = wh.rows("select date, 1 - exp(-var), 1 - exp(-es) from latest_risk where level = 0.99")
    assert done.returncode == 0
    assert f"ACME: risk for {day}" in done.stdout
    assert re.search(rf"99% +{var:.2%} +{es:.2%}", done.stdout)
    assert done.stdout.count("share of value") == 1
    assert re.search("Verdict: .* 150 days out of sample", done.stdout)
    stored = "select verdict from backtest_verdicts where model = 'blend' and horizon = 1 order by level"
    assert re.findall(r"%.* (pass|reject|untestable) +(?:green|yellow|red)", done.stdout) == wh.column(stored)
    assert all(re.match(r"\d{4}-\d\d-\d\dT[\d:]{8}Z \w", line) for line in done.stderr.splitlines())
    assert "forecasting" in done.stderr
    assert "\x1b" not in done.stdout + done.stderr


def test_a_short_history_gets_realized_risk_and_the_days_missing(wh, tmp_path):
    minute_bars(5).write_csv(tmp_path / "bars.csv")
    done = command(
        "run",
        wh.root,
        tmp_path / "bars.csv",
        "--symbol",
        "[bold]é",
        "--calendar",
        "XNYS",
        "--stamp",
        "end",
        PYTHONIOENCODING="ascii",
    )
    var = wh.value(
        "select arg_max(var, date) from realized_risk where (method, clock, level) = ('realized_t', 'tripower', 0.99)"
    )
    assert r"[bold]\xe9: no forecast: needs 245 more days" in done.stdout
    assert re.search(rf"99% +{-math.expm1(-var):.2%}", done.stdout)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, ["--calendar", "XNYS"], "in.csv: no such file"),
        (ZONED, ["--calendar", "MARS"], "unknown calendar 'MARS'"),
        (ZONED, [], "give --calendar"),
        ("ts,price\n2024-03-08 10:00:00,100\n", ["--calendar", "XNYS"], "--tz"),
        ("ts,price\n", ["--calendar", "XNYS"], "in.csv: it has no rows"),
        (
            ZONED.replace("100", "0"),
            ["--calendar", "XNYS"],
            "in.csv: no usable rows: none has a positive price",
        ),
        (
            "ts,price\n2024-03-08 03:00:00,100\n",
            ["--calendar", "XNYS", "--tz", NEW_YORK],
            "none lies in a session of XNYS",
        ),
        (ZONED, ["--calendar", "XNYS", "--memory", "lots"], "--memory"),
    ],
)
def test_a_mistake_is_one_line_and_changes_nothing(copy, tmp_path, content, options, message):
    if content:
        (tmp_path / "in.csv").write_text(content)
    before = copy.contents()
    for warehouse in (copy.root, tmp_path / "new" / "wh"):
        done = command("run", warehouse, tmp_path / "in.csv", "--symbol", "N", *options)
        [line] = (done.stdout + done.stderr).splitlines()
        assert done.returncode == 1
        assert line.startswith("error: ")
        assert message in line
    assert copy.contents() == before
    assert not (tmp_path / "new").exists()


def test_sql_prints_tables_and_csv_that_a_spreadsheet_leaves_as_text(built):
    query = "select '=1+1' as text, -1.5 as number, null as nothing, timestamptz '2024-01-02 03:04:05Z' as moment"
    assert list(csv.reader(io.StringIO(command("sql", built.root, query, "--csv", TZ="Asia/Tokyo").stdout))) == [
        ["text", "number", "nothing", "moment"],
        ["'=1+1", "-1.5", "", "2024-01-02 03:04:05+00"],
    ]
    assert command("sql", built.root, "select t_sum_risk(3, 1, 0.95, 0).var as var").stdout.split() == [
        "var",
        "2.353363",
    ]
    done = command("sql", built.root, "from nowhere")
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)


def test_status_as_json_and_as_text(built):
    report = json.loads(command("status", built.root, "--json", "--check").stdout)
    last_date = str(built.value("select max(date) from daily"))
    assert [(row["symbol"], row["days"], row["last_date"], row["status"]) for row in report["symbols"]] == [
        (symbol, 320, last_date, "ok") for symbol in "AB"
    ]
    assert report["refreshes"][0]["stage_seconds"]["clean"] > 0
    assert (report["problems"], report["checked_files"] > 10) == ([], True)
    assert re.search(f"B +320 +{last_date}", command("status", built.root).stdout)


def test_load_review_actions_and_unload(wh, tmp_path):
    minute_bars(3).write_csv(tmp_path / "bars.csv")
    (tmp_path / "dividends.csv").write_text("Date,Dividends\n2024-01-03 00:00:00-05:00,0.25\n")
    load = [
        "load",
        wh.root,
        tmp_path / "bars.csv",
        "--symbol",
        "X",
        "--calendar",
        "XNYS",
        "--column",
        "close=2",
    ]
    assert "dry run" in command(*load, "--dry-run").stdout
    assert not wh.root.exists()
    assert "1,170 rows of bars for X" in command(*load).stdout
    assert (
        "0 split(s) and 1 dividend(s)"
        in command("actions", wh.root, tmp_path / "dividends.csv", "--symbol", "X").stdout
    )
    assert command("review", wh.root, "X", "2024-01-03", "--split", "1:10").returncode == 0
    assert "cleaned 3 symbol-day(s)" in command("refresh", wh.root, "--threads", "1", "--memory", "1GB").stdout
    assert wh.rows("select day(date), split, dividend from corporate_actions") == [(3, 0.1, 0.25)]
    assert command("refresh", wh.root).stdout == "Nothing to do.\n"
    assert command("unload", wh.root, 1).returncode == 0
    assert wh.value("select count(*) from ticks") == 0


@pytest.mark.parametrize(
    ("verdicts", "words"),
    [
        (("pass", "pass"), "usable. Over 900 .* at every level"),
        (("pass", "untestable"), "usable.* at 95%; the rest need more days"),
        (("pass", "reject"), r"do not rely on it at 99%\..*\n  99%: why$"),
        (("untestable", "untestable"), "untested"),
    ],
)
def test_the_verdict_names_the_levels_that_it_holds_for(verdicts, words):
    rows = [
        {"model": "blend", "level": level, "n": 900, "verdict": verdict, "summary": "why"}
        for level, verdict in zip((0.95, 0.99), verdicts, strict=True)
    ]
    assert re.match(f"Verdict: {words}", verdict_in_words(rows))


@pytest.mark.parametrize("verdict", ["pass", "untestable", "reject"])
def test_a_provisional_figure_is_never_called_usable(verdict):
    row = {"model": "blend", "level": 0.99, "n": 900, "verdict": verdict, "summary": "why"}
    words = verdict_in_words([row | {"provisional": "a doubt", "days_left_out": 2}])
    assert words.startswith("Verdict: provisional (a doubt)")
    assert "(2 more left out)" in words
    assert "usable" not in words
    assert ("do not rely" in words) == (verdict == "reject")


def test_help_starts_with_run_and_gives_each_command_one_whole_line():
    lines = command("--help", COLUMNS="80").stdout.partition("Commands:\n")[2].splitlines()
    assert [line.split()[0] for line in lines[:2]] == ["run", "demo"]
    assert all(re.fullmatch(r"  [a-z-]+ +[A-Z].*\w\.", line) for line in lines)


def test_a_folder_of_data_is_not_taken_for_a_warehouse_nor_a_real_one_for_the_demo(wh, tmp_path):
    (wh.root / "2024").mkdir(parents=True)
    for path in (tmp_path / "in.csv", wh.root / "2024" / "book.csv"):
        path.write_text(ZONED)
    (wh.root / "actions.csv").touch()
    with pytest.raises(WarehouseError, match=r"such as '2024/book\.csv': name the warehouse before the files"):
        wh.load(tmp_path / "in.csv")
    assert sorted(path.name for path in wh.root.iterdir()) == ["2024", "actions.csv"]
    (wh.root / "quantail.toml").write_text('[portfolios.BOOK]\npositions = "2024/book.csv"\n')
    assert wh.load(tmp_path / "in.csv")[0].is_new
    with pytest.raises(WarehouseError, match="holds real data"):
        demo.build(wh.root)


def test_an_error_names_no_flag_that_the_command_lacks(wh, tmp_path):
    (tmp_path / "in.csv").write_text(ZONED)
    (tmp_path / "splits.csv").write_text("symbol,date,split\nX,45359,2\n")
    wh.load(tmp_path / "in.csv")
    with pytest.raises(QuantailError, match="45359: if they are a spreadsheet's serial days"):
        quantail.load_actions(wh.root, tmp_path / "splits.csv")
    with pytest.raises(QuantailError, match=r"^the date is a day such as"):
        quantail.review(wh.root, "X", "8 March", "real")
