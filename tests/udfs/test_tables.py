"""Rows go to Arrow and back."""

import numpy as np
import pyarrow as pa

from quantail.udfs.arrays import Labels
from quantail.udfs.tables import Rows, by_symbol


def test_blocks_keep_their_order_whatever_their_form():
    rows, names = Rows("model_fits"), Labels(np.array([1, 0]), ["", "nu"])
    for day, symbol in enumerate("AB"):
        rows.add((2,), symbol=symbol, origin=day, parameter=names, value=[day, np.inf], converged=bool(day))
        rows.add((500, 2), symbol=symbol, origin=day + 5, value=np.arange(500.0)[:, None])
    table = rows.table()
    table.validate(full=True)
    assert table["symbol"].to_pylist() == ["A"] * 1002 + ["B"] * 1002
    assert table["value"].to_pylist() == [one for day in (0, 1) for one in (day, None, *np.arange(1000) // 2)]
    assert table["parameter"].to_pylist() == ["nu", *[None] * 1001] * 2
    assert table["converged"].to_pylist() == [one for flag in (False, True) for one in (flag, flag, *[None] * 1000)]
    assert table["model"].null_count == len(table)


def test_each_symbol_gets_its_own_rows_in_order():
    symbols = pa.DictionaryArray.from_arrays([2, 0, 2, 0], ["B", "UNUSED", "A"])
    table = pa.table({"symbol": symbols, "date": [9, 4, -3, 2], "doubt": ["x", None, None, "y"], "rv": pa.nulls(4)})
    found = {
        symbol: (own.pop("date").tolist(), [own["doubt"].names[code] for code in own["doubt"].codes], list(own))
        for symbol, own in by_symbol(table)
    }
    assert found == {"A": ([-3, 9], ["", "x"], ["doubt"]), "B": ([2, 4], ["y", ""], ["doubt"])}
