"""Feather, Arrow IPC and JSON give the same ticks as CSV."""

import gzip
import json

import polars as pl
import pytest

from quantail.core.errors import FileError, OptionError
from quantail.loaders.sources import expand

STAMPS = [1710772200000, 1710772260000, 1710772320000]
BARS = pl.DataFrame(
    {"timestamp": STAMPS, "open": [1.125, 1.25, 1.375], "high": 1.625, "low": 1.125, "close": [1.25, 1.375, 1.125]}
).with_columns(volume=pl.Series([5, 6, 7]))
INDEXED = BARS.to_pandas().set_index("timestamp")
NUMBERED = {str(ms): {f"{n}. {k}": str(v) for n, (k, v) in enumerate(row.items())} for ms, row in INDEXED.iterrows()}


@pytest.mark.parametrize(
    "text",
    [
        BARS.write_json(),
        BARS.write_ndjson(),
        json.dumps(BARS.rows()),
        json.dumps(BARS.to_dict(as_series=False) | {"s": "ok"}),
        json.dumps({"ticker": "X", "status": "OK", "results": BARS.to_dicts()}, indent=2),
        json.dumps({"Meta Data": {"1. Information": "bars"}, "Time Series": NUMBERED}),
        *(INDEXED.to_json(orient=orient) for orient in ("columns", "index", "split", "table")),
    ],
    ids=range(10),
)
def test_json_in_its_usual_shapes(reader, text):
    assert reader(gzip.compress(text.encode())).content == reader(BARS).content


@pytest.mark.parametrize("write", [pl.DataFrame.write_ipc, pl.DataFrame.write_ipc_stream])
def test_arrow_files_and_streams(reader, write):
    write(BARS.with_columns(symbol=pl.lit("X", pl.Categorical)), path := reader.folder / "bars", compression="zstd")
    assert reader(path).content == reader(BARS).content


def test_json_keeps_nanoseconds_and_names_a_broken_line(reader):
    line = '{"ts": 1710772200000000001, "price": 1.5}\n'
    assert reader(line)["ts_ns"] == [1710772200000000001]
    with pytest.raises(FileError, match="line 2 is not valid JSON"):
        reader(line + '{"ts": 17107,, }\n')


def test_arrays_in_another_order_are_not_taken_for_freqtrades(reader):
    with pytest.raises(OptionError, match="--format freqtrade"):
        reader(json.dumps(BARS.select("timestamp", "low", "high", "open", "close", "volume").rows()))


def test_json_in_a_folder_is_read_only_when_asked_for(reader):
    folder = reader.write(BARS.write_json(), "universe/A.json").parent
    with pytest.raises(FileError, match="--format json"):
        expand([folder], reader.scratch)
    reader.write(BARS.write_csv(), "universe/B.csv")
    counts = [len(expand([given], reader.scratch)) for given in (folder, folder / "*", folder / "*.json")]
    assert (counts, len(expand([folder], reader.scratch, with_json=True))) == ([1, 1, 1], 2)


@pytest.mark.parametrize("wrapper", ["%s", '{"bars": %s, "next_page_token": null}'])
def test_json_with_a_table_for_each_ticker(reader, wrapper):
    tables = '{"AAPL": [{"date": "2024-03-18", "c": 1}], "C": [{"date": "2024-03-18", "c": 2}]}'
    ticks = reader(wrapper % tables)
    assert (ticks["symbol"], ticks["price"]) == (["AAPL", "C"], [1, 2])


def test_databentos_json_gives_scaled_quotes_at_the_time_of_receipt(reader):
    ticks = reader(
        '{"ts_recv": "1719842400000000000", "hd": {"ts_event": "1719842399882000000", "rtype": 196, '
        '"instrument_id": 118}, "price": "5526000000000", '
        '"levels": [{"bid_px": "5527000000000", "ask_px": "5527250000000"}]}'
    )
    assert (ticks["kind"], ticks["price"], ticks.times) == (["quotes"], [5527.125], ["2024-07-01 14:00:00"])
