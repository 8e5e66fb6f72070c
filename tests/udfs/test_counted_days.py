from collections import Counter
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from quantail.udfs.backtests.counted_days import with_days

SERIES = st.fixed_dictionaries(
    {
        "contest": st.integers(1, 2),
        "horizon": st.sampled_from([1, 3]),
        "earlier_scored": st.integers(0, 4),
        "earlier_shared": st.integers(0, 4),
        "scored": st.sets(st.integers(0, 9)),
    }
)
SCHEMA = pa.schema(
    {"series": pa.uint64(), "date": pa.date32(), "origin": pa.date32(), "breach": pa.bool_()}
    | dict.fromkeys(("ret", "var", "es", "pinball", "fz0"), pa.float64())
)


def every(step, days, earlier):
    return [day for place, day in enumerate(sorted(days), earlier) if place % step == 0]


@given(st.lists(SERIES, min_size=1, max_size=4), st.randoms())
def test_days_are_counted_on_from_the_earlier_ones_in_whatever_order_they_come(series, random):
    rivals = Counter(one["contest"] for one in series)
    rows = [
        {"series": at, "date": date(1969, 12, 28) + timedelta(day), "breach": day in one["scored"] or None}
        | {"ret": day, "pinball": day, "fz0": -day}
        for at, one in enumerate(series)
        for day in range(10)
    ]
    random.shuffle(rows)
    given = [
        one | {"series": at, "rivals": rivals[one["contest"]], "further": len(one["scored"]), "scored": 0}
        for at, one in enumerate(series)
    ]
    table = pa.Table.from_pylist(given)
    table = table.set_column(table.column_names.index("series"), "series", table["series"].cast(pa.uint64()))
    found = with_days(table, pa.RecordBatch.from_pylist(rows, SCHEMA), np.ones(len(rows), bool)).to_pylist()
    for one, row in zip(series, found, strict=True):
        shared = set.intersection(*(other["scored"] for other in series if other["contest"] == one["contest"]))
        assert [day["ret"] for day in row["days"]] == every(one["horizon"], one["scored"], one["earlier_scored"])
        assert row["pinball"] == [-loss for loss in row["fz0"]] == every(one["horizon"], shared, one["earlier_shared"])
        assert row["further_shared"] == len(shared)
