import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quantail.udfs import clocks
from quantail.udfs.arrays import to_lists
from tests.sql.test_clocks import slow_grid, slow_tripower

DAYS = st.lists(
    st.lists(st.sampled_from([0, 0, 1, 2, 50]), min_size=4, max_size=60).filter(any), min_size=1, max_size=3
)


@given(DAYS, st.integers(1, 59))
def test_each_days_grid_is_the_papers(days, wanted):
    days = [[0.0, *day] for day in days]
    steps = np.array([min(wanted, len(day) - 2) for day in days])
    slots = to_lists(pa.array([np.arange(len(day), dtype=float) for day in days]))
    [lengths] = clocks.returns_on_clock(slots, to_lists(pa.array(days)), steps.astype(float))
    grids = [np.cumsum([0, *day]).tolist() for day in lengths.to_pylist()]
    assert grids == [slow_grid(np.array(day), count) for day, count in zip(days, steps, strict=True)]


@given(DAYS)
def test_each_days_tripower_is_the_papers(days):
    paths = [np.cumsum([0.0, *day]) for day in days]
    [found] = clocks.tripower_intensity(to_lists(pa.array(paths)))
    for intensity, path in zip(found.to_pylist(), paths, strict=True):
        assert intensity == pytest.approx(slow_tripower(path), rel=1e-12, abs=0)
