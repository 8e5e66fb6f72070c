import re
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quantail.cli import display
from quantail.export.report import drawing, questions, wording

figures = st.floats(-1e6, 1e6).map(lambda value: round(value, 7))


@given(st.lists(figures, min_size=1))
def test_an_axis_holds_its_values_and_has_a_few_ticks(values):
    axis = drawing.value_axis([values, [None]], str)
    assert axis.low <= min(values) <= max(values) <= axis.high
    assert 2 <= len(axis.ticks) <= 7


@given(st.lists(figures, min_size=1, max_size=300), st.integers(1, 20))
def test_thinning_keeps_the_ends_and_the_extremes(values, columns):
    xs, ys = drawing.extremes(range(len(values)), values, columns)
    assert (xs[0], xs[-1], min(ys), max(ys)) == (0, len(values) - 1, min(values), max(values))
    assert len(xs) <= 2 * columns + 2


def test_a_line_passes_through_its_points_and_breaks_where_one_is_missing():
    chart = drawing.Chart("", drawing.Axis(0, 4, []), drawing.Axis(-1, 1, []))
    chart.line("var", "VaR", range(5), [0, 1, None, -1, 0.5])
    runs = [[int(n) for n in re.findall(r"-?\d+", run)] for run in chart.layers[None].paths[0][1].split("M")[1:]]
    points = [set(zip(accumulate(run[::2]), accumulate(run[1::2]), strict=True)) for run in runs]
    assert points == [{(0, 250), (500, 0)}, {(1500, 500), (2000, 125)}]


@given(st.lists(st.none() | st.integers(-250, 250), min_size=41, max_size=41))
def test_each_bar_rises_from_zero_to_its_value(values):
    chart = drawing.Chart("", drawing.Axis(0, 40, []), drawing.Axis(-250, 250, []))
    chart.bars("return", "", range(41), values)
    x, y, drawn = 0, 0, []
    for _, path in chart.layers[None].paths:
        for right, down, rise in re.findall(r"m(\d+) ?(-?\d+)v(-?\d+)", path):
            x, y = x + int(right), y + int(down) + int(rise)
            drawn.append((x / 50, y - int(rise), 250 - y))
    assert drawn == [(place, 250, value) for place, value in enumerate(values) if value is not None]


@pytest.mark.parametrize(("p", "answer"), [(0.02, "No"), (0.03, "In doubt"), (0.06, "No sign of a fault")])
def test_an_answer_allows_for_the_number_of_tests(p, answer):
    tests = [
        {"topic": "count", "p_exact": p, "rejects": p < 0.05, "tests_run": 2},
        {"topic": "timing", "p_exact": 0.5, "rejects": False, "tests_run": 2},
    ]
    found = [one.answer for one in questions.answers(tests)]
    assert found == [answer, "No sign of a fault", *["Too early to say"] * 3]


def test_every_backtest_answers_a_question(built):
    assert set(built.column("select (about_test(test)).topic from backtests")) == set(questions.QUESTIONS)


def test_shorthand_is_spelt_out():
    assert wording.prose("1 breach(es), 2 suspect day(s)") == "1 breach, 2 suspect days"
    assert wording.prose("1,001 day(s), 2,050 row(s)") == "1,001 days, 2,050 rows"


@pytest.mark.parametrize(
    ("message", "read"),
    [
        ("/srv/risk desk/in/fund.csv: line 2: no data for EUR/USD", "fund.csv: line 2: no data for EUR/USD"),
        ("/a/b.csv is also in /c/d/e.csv (24/7, 1 / 2)", "b.csv is also in e.csv (24/7, 1 / 2)"),
        ("/a/2024-03-08.csv ends on 2024-03-07, not 2024-13-01", "2024-03-08.csv ends on 7 Mar 2024, not 2024-13-01"),
    ],
)
def test_a_file_keeps_its_name_and_loses_its_folders(message, read):
    assert wording.prose(message) == read


@given(st.floats(1e-12, 1e15))
def test_a_price_keeps_seven_digits_and_has_no_exponent(price):
    text = wording.price(price)
    assert re.fullmatch(r"[\d,.]+", text) and float(text.replace(",", "")) == pytest.approx(price, rel=1e-6)


def test_the_commands_print_a_loss_as_a_share_of_value_and_a_repeated_note_once(capsys):
    assert [display.loss_text(var) for var in (2.2, 0.01, None)] == ["88.92%", "1.00%", ""]
    display.print_notes([*((f"S{n}", "2 gap(s)") for n in range(7)), ("T", "late")])
    assert capsys.readouterr().out == "S0, S1, S2, S3, S4 and 2 more: 2 gaps\nT: late\n"
