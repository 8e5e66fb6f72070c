import gzip

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from quantail.core.errors import FileError, OptionError, QuantailError, RowError
from quantail.loaders import bounds

HEADER = "time,price,size\n"
ROWS = "2024-03-18T14:30:00Z,1234.5,1200\n2024-03-18T14:30:01Z,1235.25,7\n"
CLEAN = HEADER + ROWS
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "windows title": ("Börse, März\n\n" + CLEAN).encode("cp1252"),
    "export details": "sep=,\nExported,2024-03-19\nAccount,12\n\n" + CLEAN,
    "blank rows": HEADER + "\n  \n" + ROWS.replace("\n", "\n,,\n"),
    "capitals and units": " TIME , Price (USD),SIZE\n" + ROWS,
    "joined files": CLEAN.replace("1200\n", "1200\n" + HEADER),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", ", "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "thousands commas": CLEAN.replace("1234.5,1200", '"$1,234.5","1,200"'),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1234,5;1200", "1.234,5;1.200"),
    "thousands spaces": SEMICOLONS.replace("1234,5;1200", "1\u00a0234,5;1 200"),
    "unnamed index": CLEAN.replace("time", ""),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_however_it_is_saved_it_reads_the_same(reader, content):
    ticks = reader(content)
    assert ticks.times == ["2024-03-18 14:30:00", "2024-03-18 14:30:01"]
    assert (ticks["price"], ticks["size"]) == ([1234.5, 1235.25], [1200, 7])


@pytest.mark.parametrize("stray", ["", "1710772206;12,5\n"])
def test_a_mark_that_may_be_either_is_asked_for(reader, stray):
    text = "time;price\n" + "1710772205;1.234\n" * 5
    with pytest.raises(OptionError, match=r"1\.234.*--decimal"):
        reader(text + stray)
    assert reader(text, decimal=".")["price"][0] == 1.234
    assert reader(text, decimal=",")["price"][0] == 1234


def test_a_late_row_can_prove_the_mark(reader):
    ticks = reader("time;price\n" + "1710772205;12\n" * 2500 + "1710772206;12,5\n")
    assert ticks["price"][-1] == 12.5


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-03-18T14:30:02Z,abc,1", "price is not a number: 'abc'"),
        ('2024-03-18T14:30:02Z,"12,5",1', "price is not a number: '12,5'"),
        ("2024-03-18T14:30:02Z,1_0,1", "price is not a number: '1_0'"),
        ("2024-03-18T14:30:02Z,12", "expected 3 fields but found 2"),
        ("2024-03-18T14:30:02Z,1,234.5,1", "expected 3 fields but found 4"),
        ('2024-03-18T14:30:02Z,"12,1', "a quotation mark is not closed"),
        (",12,1", "the time is missing"),
        ("Total,12,1", "the time is not a valid"),
    ],
)
@pytest.mark.parametrize("first", [True, False])
def test_a_malformed_row_stops_the_load_or_is_set_aside(reader, row, cause, first):
    path = reader.write("Title\n\n" + HEADER + (f"{row}\n\n{ROWS}" if first else f"{ROWS}\n{row}\n"), "bad.csv")
    line = 4 if first else 7
    with pytest.raises(RowError, match=rf"bad\.csv: line {line}: {cause}.*--skip-bad-rows"):
        reader(path)
    ticks = reader(path, skip_bad_rows=True)
    ((found_line, found_cause, text),) = reader.con.sql(ticks.reading.set_aside_sql).fetchall()
    assert (found_line, text, ticks.reading.set_aside) == (line, row, 1)
    assert found_cause.startswith(cause)
    assert ticks["price"] == [1234.5, 1235.25]


def test_line_numbers_hold_across_blocks(reader):
    with pytest.raises(RowError, match="line 500002: price"):
        reader(HEADER + "1710772205,10.5,1\n\n" * 250_000 + "1710772205,x,1\n")


def test_unusable_prices_load_for_cleaning_to_reject(reader):
    prices = ["0", "-1", "", "NaN", "inf", "N/A"]
    ticks = reader("time,price\n" + "".join(f"1710772205,{price}\n" for price in prices))
    assert ticks["price"] == [0, -1, None, None, None, None]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        ("Dear Sir,\nplease find the prices attached.\n", "no "),
        (HEADER + "x,y,z\n", "no row is usable"),
        (bytes(range(256)) * 8, "binary"),
        (b"PAR1 and then nothing", "cannot be read"),
        (gzip.compress(CLEAN.encode())[:-12], "truncated"),
        (CLEAN.encode("utf-16")[:-1], "cannot be read"),
        (CLEAN + "9" * (bounds.LINE_LENGTH + 1), "line 4 is longer"),
        (CLEAN + ROWS * 400 + "9" * (bounds.LINE_LENGTH + 1), "line 804 is longer"),
        ("1," * bounds.COLUMNS + "1\n", "columns"),
    ],
    ids=lambda value: value if len(value) < 20 and isinstance(value, str) else "",
)
def test_what_is_not_market_data_is_refused(reader, content, cause):
    with pytest.raises(FileError, match=cause):
        reader(content, skip_bad_rows=True)


@settings(
    max_examples=60,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(st.integers(0, len(CLEAN)), st.integers(0, 20), st.text(",;\"\n\t\x00.-:0159eTZ{}\\'", max_size=6))
def test_damage_gives_rows_or_one_clear_line(reader, start, length, insertion):
    try:
        ticks = reader(CLEAN[:start] + insertion + CLEAN[start + length :], tz="UTC")
    except QuantailError as error:
        assert len(str(error).splitlines()) == 1
        assert error.__cause__ is None
    else:
        assert None not in ticks["ts"] + ticks["symbol"]
