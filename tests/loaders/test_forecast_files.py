import re
from datetime import date

import duckdb
import numpy as np
import polars as pl
import pytest
import xlsxwriter
from typer.testing import CliRunner

from benchmarks.backtest_errors import true_forecasts
from quantail.cli import commands
from quantail.cli.app import app
from quantail.core.errors import QuantailError
from quantail.loaders.forecasts import ForecastOptions, read_forecasts
from quantail.loaders.sources import expand

TRUTH = true_forecasts(1, 300, 0.99).select("date", pl.col("ret", "var", "es").round(5))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "desk.csv"
        if isinstance(content, pl.DataFrame):
            content.write_csv(path)
        elif isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            path = content
        with duckdb.connect() as con:
            rows, notes = read_forecasts(con, expand([path], tmp_path)[0], ForecastOptions(**options), tmp_path)
        return rows, "; ".join(notes[1:])

    return read


def figures(frame):
    return frame.select("ret", "var", "es").to_numpy()


@pytest.mark.parametrize(
    ("change", "note", "unit"),
    [
        (pl.col("var"), "^$", 1),
        (-pl.col("var", "es"), "var is negative.*flipped; es is negative", 1),
        (pl.col("var", "es") * 100, r"var is about \d+ times too large for ret.*percent", 1),
        (pl.col("es") * 100, "^es is about.*divided by 100$", 1),
        (pl.col("ret") * 100, "too small for ret, which is taken for percent", 100),
        (pl.col("ret", "var", "es") * 1e6, "^$", 1e6),
    ],
)
def test_a_flipped_sign_or_a_percent_scale_is_mended_and_told(read, change, note, unit):
    rows, notes = read(TRUTH.with_columns(change), level=0.99)
    assert re.search(note, notes)
    assert np.allclose(figures(rows), unit * figures(TRUTH))


def test_a_bad_model_is_not_taken_for_a_unit_and_other_units_must_be_given(read):
    rows, notes = read(TRUTH.with_columns(pl.col("var", "es") / 5), level=0.99)
    assert (rows["var"][0], notes) == (pytest.approx(TRUTH["var"][0] / 5), "")
    in_thousands = TRUTH.with_columns(pl.col("var", "es") / 1000)
    with pytest.raises(QuantailError, match=r"times too small.*--scale"):
        read(in_thousands, level=0.99)
    assert np.allclose(figures(read(in_thousands, level=0.99, scale=1000)[0]), figures(TRUTH))


@pytest.mark.parametrize(
    ("header", "series"),
    [
        ("Date,P&L,VaR 99%,CVaR 99%", [("external", 0.99, 1, 3)]),
        ("COB,Daily Return,var_975,es_97_5", [("external", 0.975, 1, 3)]),
        (",PnL (USD),1-day VaR (1%),Expected Shortfall", [("external", 0.99, 1, 3)]),
        ("day,ret,VaR95,VaR0.99", [("external", 0.95, 1, None), ("external", 0.99, 1, None)]),
        ("date,profit/loss,VaR 99 HS,GARCH VaR 99", [("HS", 0.99, 1, None), ("GARCH", 0.99, 1, None)]),
        ("date,return,10d Value at Risk 99.9%,VaR limit", [("external", 0.999, 10, None)]),
        ("date,pnl,VaR 99,ES 97.5", [("external", 0.99, 1, None)]),
    ],
)
def test_headers_as_analysts_write_them(read, header, series):
    rows, _ = read(f"{header}\n2024-03-08,-1,2,3\n")
    assert rows.select("model", "level", "horizon", "es").rows() == series
    assert set(rows["ret"]) == {-1}


@pytest.mark.parametrize(
    ("line", "ret", "var"),
    [
        ('2024-03-13;"(1,234.50)";$2,000.00', -1234.5, 2000),
        ("13.03.2024;1.234,5-;2.000,25 €", -1234.5, 2000.25),
        ("13 Mar 2024;\u22121.5%;2.25 %", -0.015, 0.0225),
        ("45364;-1;2", -1, 2),
    ],
)
def test_amounts_and_dates_as_spreadsheets_show_them(read, line, ret, var):
    rows, notes = read(f"Rates desk\n\nDate;P&L;VaR 99%\n{line}\nTotal;5;\n")
    assert rows.select("date", "ret", "var").rows() == [(date(2024, 3, 13), ret, var)]
    assert "under the table" in notes


def test_long_tables_losses_and_forecasts_for_the_next_row(read):
    text = "desk,date,alpha,loss,var\nA,2024-03-11,1%,1,4\nA,2024-03-08,1%,2,3\nB,2024-03-08,0.05,n/a,5\n"
    rows, notes = read(text, next_day=True)
    assert rows.select("symbol", "level", "ret", "var").rows() == [
        ("A", 0.99, -2, None),
        ("A", 0.99, -1, 3),
        ("B", 0.95, None, None),
    ]
    assert "positive for a loss" in notes
    assert "2 row(s) lack" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,ret,var\n2024-03-08,1,2", "names no confidence level"),
        ("date,ret,risk\n2024-03-08,1,2", "give --column var=NAME"),
        ("date,desk P&L,total P&L,var99\n2024-03-08,1,1,2", "could each be the outcome"),
        ("date,ret,var99\n2024-03-08,1,2\n2024-03-11,#DIV/0!,2", "line 3: ret is not a number: '#DIV/0!'"),
        ("date,ret,var99\n2024-03-08,1,2\n2024-02-30,1,2", "line 3: date is not a date"),
        ("date,ret,var99\n2024-03-08,1,2\n2024-03-08,1,2", "line 3: 2024-03-08 is also on line 2"),
        ("date,ret,var,level\n2024-03-08,1,2,high", "line 2: the level is not a number"),
        ("date,ret,var99\n03/08/2024,1,2", "--dates"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cure(read, text, message):
    with pytest.raises(QuantailError, match=f"desk.csv: .*{message}"):
        read(text)


def test_the_command_reads_a_workbook(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "desk.xlsx", {"default_date_format": "dd/mm/yyyy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["Date", "P&L", "VaR 99% true", "VaR 99% low"])
        for row, (day, ret, var, _) in enumerate(TRUTH.rows(), 3):
            sheet.write_row(row, 1, [day, 1e6 * ret, -1e6 * var, -3e5 * var])
    commands.add_all()
    printed = CliRunner().invoke(app, ["backtest", str(path), "--since", "2000-02-01"], catch_exceptions=False).stdout
    assert "sign is flipped" in printed
    assert re.search(
        r"(?s)low, 99%: 2000-02-01 .*red.*multiplier 4.*Fails: too many.*true, 99%.*Passes.*models share", printed
    )
    printed = CliRunner().invoke(app, ["backtest", str(path), "--csv"], catch_exceptions=False).stdout
    counts = pl.read_csv(printed.encode()).filter(model="true", test="kupiec").select("n", "breaches")
    assert counts.rows() == [(300, (TRUTH["ret"] < -TRUTH["var"]).sum())]


@pytest.mark.parametrize(
    ("names", "series"),
    [
        ("VaR 99.97,VaR 97.50%", {("external", 0.9997, 1), ("external", 0.975, 1)}),
        ("VaR EWMA 0.94 99%,VaR EWMA 0.97 99%", {("EWMA_0_94", 0.99, 1), ("EWMA_0_97", 0.99, 1)}),
        ("EWMA94 VaR 99,99 VaR EWMA97", {("EWMA94", 0.99, 1), ("EWMA97", 0.99, 1)}),
        ("HS 250d VaR 99,HS 500d VaR 99", {("HS_250d", 0.99, 1), ("HS_500d", 0.99, 1)}),
        ("VaR 99 10d,VaR 99", {("external", 0.99, 1)}),
    ],
)
def test_other_numbers_in_a_name_are_no_level_or_horizon_of_the_outcome(read, names, series):
    rows, notes = read(f"date,ret,{names}\n2024-03-08,0.01,0.02,0.03\n")
    assert set(rows.select("model", "level", "horizon").rows()) == series
    assert ("10d is not tested" in notes) == ("10d" in names)


@pytest.mark.parametrize(
    ("cells", "level", "note"),
    [
        ("0.02,", None, "ES is not tested: it is missing or no loss on 1 scored day"),
        ("-0.02,0.03", None, "VaR 99 is zero or has the other sign on 1 day"),
        ("0.02,0.03", 0.95, "VaR 99 names its own level"),
    ],
)
def test_what_would_quietly_change_the_verdict_is_told(read, cells, level, note):
    text = f"date,ret,VaR 99,ES\n2024-03-06,0.01,0.02,0.03\n2024-03-07,0.01,0.02,0.03\n2024-03-08,0.01,{cells}\n"
    assert note in read(text, level=level)[1]


def test_the_horizon_chooses_among_columns(read):
    rows, _ = read("date,ret,VaR 99 1d,VaR 99 10d\n2024-03-08,0.01,0.02,0.06\n", horizon=10)
    assert rows.select("horizon", "var").rows() == [(10, 0.06)]


def run(path, frame, *flags):
    frame.write_csv(path := path / "desk.csv")
    commands.add_all()
    return CliRunner().invoke(app, ["backtest", str(path), "--level", "0.99", *flags], catch_exceptions=False)


def quiet_days(**losses):
    """300 weekdays on which each outcome is a gain, but for a loss beyond VaR on the days given."""
    days = np.busday_offset("2023-01-02", np.arange(300))
    outcomes = {name: np.where(np.isin(np.arange(300), lost), -3.0, 1.0) for name, lost in losses.items()}
    return pl.DataFrame({"date": days, "var": 2.0, **outcomes})


def blank(column, *rows):
    return pl.when(~pl.int_range(pl.len()).is_in(rows)).then(column)


def test_fault_37_a_day_without_var_or_outcome_is_an_exception(tmp_path):
    """But not one before the first VaR, one out of the last 250, a weekend, or the last, whose outcome is to come."""
    days = quiet_days(ret=[10, 70, 130, 190, 250])
    days = days.with_columns(blank("var", 0, 1, 20, *range(100, 105)), blank("ret", 104, 110, 111, 298, 299))
    weekend = pl.DataFrame({"date": [date(2023, 9, 2)], "var": [2.0], "ret": [None]}, days.schema)
    printed = run(tmp_path, pl.concat([days, weekend])).stdout
    assert "Traffic light: green, 4 in the last 250." in printed
    count = "red, 12 of the last 250 days are exceptions (4 beyond VaR, 8 without a VaR or an outcome)"
    assert f"{count}; capital multiplier 4." in printed
    assert count in run(tmp_path, days, "--csv").stderr
    assert "Regulatory" not in run(tmp_path, days, "--since", "2023-07-01", "--until", "2023-12-31").stdout


@pytest.mark.parametrize("names", [("Actual P&L", "Hypothetical P&L"), ("APL", "HPL"), ("Actual", "Hypothetical")])
def test_fault_37_the_larger_of_the_actual_and_hypothetical_counts_decides(tmp_path, names):
    days = quiet_days(**{names[0]: [60, 90, 120], names[1]: [70, 90, 150, 180, 210, 240]})
    printed = run(tmp_path, days).stdout
    assert re.search(r"(?s)actual P&L: .*green, 3 in.*hypothetical P&L: .*yellow, 6 in", printed)
    assert "yellow, 6 of the last 250 days are exceptions (the larger count, that of hypothetical P&L)" in printed
