import inspect
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from quantail.core.errors import LevelError, OptionError
from quantail.udfs.catalog import PUBLIC

DAYS = pl.DataFrame({"day": range(6), "returns": 1e-3 * np.random.default_rng(0).standard_t(4, (6, 78))}).with_columns(
    pl.col("returns").cast(pl.List(pl.Float64))
)
RETURNS = 1e-2 * np.random.default_rng(1).standard_t(5, 624)
VARIANCES = 1e-4 * np.exp(np.convolve(np.random.default_rng(2).standard_normal(633), np.full(10, 0.3), "valid"))
# A valid argument by the parameter's name, and failing that by its type.
ARGUMENTS = {
    "level": 0.99,
    "nu": 4.5,
    "phi": 0.05,
    "drift": 1e-4,
    "p": 1,
    "q": 1,
    "alpha": 0.05,
    "beta": 0.9,
    "kurtosis": 5.0,
    "move": 0.01,
    "days": [float(row // 104) for row in range(len(RETURNS))],
    "seconds": [225.0 * (row % 104) for row in range(len(RETURNS))],
    **dict.fromkeys(("prices", "sizes", "values", "durations", "expected_durations"), (1e4 * VARIANCES).tolist()),
    "steps": 78,
    "paths": 2000,
    "median": -9.0,
    "weights": [0.5, 0.3],
    "parameters": [0.9],
    "past": [-9.0, -8.5],
    "variances": VARIANCES.tolist(),
    "var": [0.02] * len(RETURNS),
    "es": [0.03] * len(RETURNS),
    "model": "ar1",
    "start": "today",
    "process": "iid",
    "route": "exact",
    "estimator": "dfa",
}
BY_TYPE = {"DOUBLE": 0.5, "BIGINT": 5, "VARCHAR": "", "DOUBLE[]": RETURNS.tolist()}
# A function that sums by matrix products rounds differently with the number of rows in a call.
TO_ROUNDING = {"rel_tol": 1e-12, "abs_tol": 0}


def arguments_of(udf):
    """Two valid rows around one of nulls."""
    values = {name: ARGUMENTS.get(name, BY_TYPE[kind]) for name, kind in udf.parameters.items()}
    rows = pl.DataFrame({name: [value, None, value] for name, value in values.items()})
    return rows.cast({name: pl.Float64 for name, kind in udf.parameters.items() if kind == "DOUBLE"})


@pytest.mark.parametrize("udf", PUBLIC, ids=lambda udf: udf.name)
def test_every_function_gives_what_sql_gives(con, udf):
    rows = arguments_of(udf)
    first, *others = udf.parameters
    names = ", ".join(f'"{name}"' for name in udf.parameters)
    method = getattr(pl.col(first).risk, udf.name)
    expected = con.from_arrow(rows.to_arrow()).project(f'{udf.name}({names}) as "{first}"').pl()
    assert any(figure is not None for name, figure in expected[first][0].items() if name != "status")

    assert list(inspect.signature(method).parameters) == others
    assert udf.about in method.__doc__
    call = method(*map(pl.col, others))
    lazy = rows.lazy().select(call)
    assert lazy.collect_schema() == expected.schema
    for found in (rows.select(call), lazy.collect(engine="in-memory"), lazy.collect(engine="streaming")):
        assert_frame_equal(found, expected, **TO_ROUNDING)
    constants = {name: rows[name].to_list()[0] for name in others}
    assert_frame_equal(rows.head(1).select(method(**constants)), expected.head(1), **TO_ROUNDING)
    series = getattr(rows[first].head(1).risk, udf.name)(**constants)
    assert_frame_equal(series.to_frame(), expected.head(1), **TO_ROUNDING)
    assert_frame_equal(rows.clear().select(method(**constants)), expected.clear())


@given(
    st.lists(st.none() | st.lists(st.none() | st.floats(-0.1, 0.1), max_size=40), min_size=1, max_size=8),
    st.integers(0, 7),
)
def test_sliced_and_chunked_frames_with_nulls_agree_with_sql(con, days, cut):
    frame = pl.DataFrame({"r": days}, schema={"r": pl.List(pl.Float64)})
    frame = pl.concat([frame[cut:], frame[:cut]], rechunk=False)
    expected = con.from_arrow(frame.to_arrow()).project("scaled_quantile(r, 0.95, 0.5) as r").pl()
    assert_frame_equal(frame.select(pl.col("r").risk.scaled_quantile(0.95, 0.5)), expected, check_exact=True)


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_groups_arrays_and_levels_from_a_column(engine):
    expected = DAYS.with_columns(pl.col("returns").risk.realized_t(0.99))
    long = DAYS.lazy().explode("returns")
    grouped = long.group_by("day").agg(pl.col("returns").implode().risk.realized_t(0.99)).sort("day")
    assert_frame_equal(grouped.collect(engine=engine), expected, check_exact=True)
    arrays = DAYS.lazy().cast({"returns": pl.Array(pl.Float64, 78)}).with_columns(confidence=0.99)
    by_name = arrays.select("day", pl.col("returns").risk.realized_t("confidence"))
    assert_frame_equal(by_name.collect(engine=engine), expected, check_exact=True)


def test_wrong_arguments_are_refused_with_their_cause():
    with pytest.raises(OptionError, match=r"takes List\(Float64\) for `returns`, not Float64; `.implode\(\)`"):
        DAYS.explode("returns").select(pl.col("returns").risk.realized_t(0.99))
    with pytest.raises(OptionError, match="Int64 for `steps`, not Float64"):
        pl.select(pl.lit(4).risk.t_sum_risk(2.5, 0.99, 0))
    with pytest.raises(LevelError, match=r"0\.99"):
        DAYS.select(pl.col("returns").risk.realized_t(0.01))
    with pytest.raises(TypeError, match="level"):
        pl.col("returns").risk.realized_t()


@pytest.mark.parametrize(
    "imports",
    [
        "import polars as pl, quantail",
        "import quantail; assert not {'polars', 'duckdb', 'numpy'} & set(sys.modules)"
        "; assert importlib.util.find_spec('polars').loader.is_package('polars'); import polars as pl",
        "import quantail.frames.expressions, polars as pl",
    ],
)
def test_the_namespace_is_there_in_either_order_of_imports(imports):
    script = f"import importlib.util, sys; {imports}; pl.col('returns').risk.realized_t"
    script += "; print('numba' in sys.modules, type(pl.__spec__.loader).__name__)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False SourceFileLoader\n"
