import re
from datetime import date
from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from quantail.export.report import charts, drawing, questions, wording

figures = st.floats(-1e6, 1e6).map(lambda value: round(value, 7))


@given(st.lists(figures, min_size=1))
def test_an_axis_holds_its_values_and_has_a_few_ticks(values):
    axis = drawing.value_axis(values, str)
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
    runs = [[int(n) for n in re.findall(r"-?\d+", run)] for run in chart.paths[0][1].split("M")[1:]]
    points = [set(zip(accumulate(run[::2]), accumulate(run[1::2]), strict=True)) for run in runs]
    assert points == [{(0, 250), (500, 0)}, {(1500, 500), (2000, 125)}]


def test_a_loss_equal_to_var_is_not_marked_and_only_opened_days_are_linked():
    days = [date(2024, 1, day) for day in (2, 3, 4, 5)]
    row = {"dates": days, "ret": [-0.02, -0.03, -0.04, None], "var": [0.02] * 4, "es": [None] * 4, "zones": [None] * 4}
    assert [dot.link for dot in charts.history(row, "s1", [{"date": days[2]}]).dots] == ["", "s1-2024-01-04"]


@pytest.mark.parametrize(("p", "answer"), [(0.02, "No"), (0.03, "In doubt"), (0.06, "No sign of a fault")])
def test_an_answer_allows_for_the_number_of_tests(p, answer):
    tests = [
        {"topic": "count", "p_exact": p, "verdict": "reject" if p < 0.05 else "pass"},
        {"topic": "timing", "p_exact": 0.5, "verdict": "pass"},
    ]
    found = [one.answer for one in questions.answers(tests)]
    assert found == [answer, "No sign of a fault", *["Too early to say"] * 3]


def test_every_backtest_answers_a_question(built):
    assert set(built.column("select (about_test(test)).topic from backtests")) == set(questions.QUESTIONS)


def test_shorthand_is_spelt_out():
    assert wording.prose("1 breach(es), 2 suspect day(s)") == "1 breach, 2 suspect days"
    assert wording.prose("1,001 day(s), 2,050 row(s)") == "1,001 days, 2,050 rows"
