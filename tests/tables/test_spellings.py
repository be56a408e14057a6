"""One table, saved in many ways, reads the same; what cannot be known is refused."""

import datetime as dt
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing import InputError, tables
from pricing.tables import read_loads, read_weights, source
from tests.support.tables import upload, workbook

CLEAN = "time,load\n2024-07-15 00:00,812.5\n2024-07-15 01:00,1092.25\n2024-07-15 02:00,700\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
LOADS = [812.5, 1092.25, 700]
HOURS = pd.date_range("2024-07-15", periods=3, freq="h")

SAVED = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": CLEAN.replace(",", "    "),
    "markdown": "| time | load |\n|---|--:|\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in CLEAN.splitlines()[1:]),
    "declared separator": "sep=;\n" + GERMAN,
    "decimal commas": GERMAN.replace("1092", "1.092"),
    "thousands spaces": GERMAN.replace("1092", "1\u00a0092"),
    "swiss thousands": CLEAN.replace("1092", "1'092"),
    "quoted thousands": CLEAN.replace("1092.25", '"1,092.25"'),
    "old mac": CLEAN.replace("\n", "\r"),
    "double spaced": CLEAN.replace("\n", "\r\r\n"),
    "titles": "Hourly load, by day\nExported,2024-08-01\nRows,3\n\n" + CLEAN,
    "comments": "# made up\n" + CLEAN + "# end\n",
    "commented header": "# " + CLEAN,
    "footer": CLEAN + "Total,2604.75\n\nSource: our own meters\n",
    "header twice": CLEAN.replace("25\n", "25\ntime,load\n"),
    "overlap": CLEAN + "2024-07-15 02:00,700\n",
    "no header": CLEAN.removeprefix("time,load\n"),
    "units row": CLEAN.replace("load\n", "load\n,MW\n"),
    "capitals": CLEAN.upper(),
    "units in cells": CLEAN.replace("5\n", "5 MW\n").replace("700", "0.7 GW"),
    "gigawatts": "time,Load (GW)\n2024-07-15 00:00,.8125\n2024-07-15 01:00,1.09225\n"
    "2024-07-15 02:00,0.7",
    "kilowatts in the title": "All values in kW\n"
    + CLEAN.replace("812.5", "812500").replace("1092.25", "1092250").replace(",700", ",7e5"),
    "pandas index": ",time,load\n"
    + "".join(f"{i},{line}\n" for i, line in enumerate(CLEAN.splitlines()[1:])),
    "empty notes": CLEAN.replace("\n", ",\n").replace("load,", "load,Notes"),
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_a_table_reads_the_same_however_it_was_saved(text):
    loads = read_loads(("a.csv", text.encode()))
    assert loads.total.tolist() == pytest.approx(LOADS)
    assert list(loads.values.index) == list(HOURS)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    weights = read_weights(upload("name;weight", "Süd;1,5", "Côte;2", encoding=encoding))
    assert weights == {"Süd": 1.5, "Côte": 2}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["£", "€", "Ærø", "É", "½", "Süd – Ost"])
def test_a_short_table_keeps_its_accents_and_signs(name, encoding):
    assert read_weights(upload(f"{name};935", encoding=encoding)) == {name: 935}


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p"),
        *("%d-%b-%y %H:%M", "%d %B %Y %H:%M", '"%b %d, %Y %I %p"', '"%a, %d %b %Y %H:%M:%S"'),
        *("%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d %H:%M", "%d%b%Y:%H:%M:%S", "%d.%m.%Y %H.%M"),
    ],
)
def test_date_spellings(spelling):
    rows = (f"{hour:{spelling}},{load}" for hour, load in zip(HOURS, LOADS, strict=True))
    assert list(read_loads(upload("time,load", rows)).values.index) == list(HOURS)


@pytest.mark.parametrize(
    "times", [[45488, 45488.041667, 45488.083333], [1721001600, 1721005200, 1721008800]]
)
def test_serial_numbers_and_unix_time(times):
    rows = ([time, load] for time, load in zip(times, LOADS, strict=True))
    assert list(read_loads(upload("timestamp,load", rows)).clock) == list(HOURS)


def test_a_workbook_keeps_three_decimals_and_hour_24():
    rows = [[dt.date(2024, 7, 15), dt.timedelta(hours=h), 1 + h / 1000] for h in (22, 23, 24)]
    loads = read_loads(workbook(load=[["Title"], [], ["Date", "Time", "MW"], *rows]))
    assert loads.total.tolist() == pytest.approx([1.022, 1.023, 1.024])
    assert loads.clock[-1] == pd.Timestamp("2024-07-15 23:00")


@pytest.mark.parametrize(
    "lines",
    [
        ["812,5", "1092,25", "700,0"],
        ["Last [MW]", "812,5", "1.092,25", "700"],
        ["load", "812.5", "1,092.25", "700"],
        ["1,812.5", "2,1092.25", "3,700"],
        ["hour,load", "1,812.5", "2,1092.25", "3,700"],
    ],
)
def test_loads_without_dates(lines):
    loads = read_loads(upload(*lines))
    assert loads.total.tolist() == LOADS and loads.clock is None


def test_an_ambiguous_date_is_refused_with_the_option_that_settles_it():
    file = upload("time,load", "01/02/2024 00:00,5", "01/02/2024 01:00,6")
    with pytest.raises(InputError, match=r"line 2.*01/02/2024.*date_order"):
        read_loads(file)
    assert read_loads(file, date_order="day-first").clock[0].month == 2
    assert read_loads(file, date_order="month-first").clock[0].month == 1


def test_an_ambiguous_number_is_refused_with_the_option_that_settles_it():
    file = upload("bus;load", "1;980", "2;1.234")
    with pytest.raises(InputError, match=r"line 3.*1\.234.*decimal"):
        read_weights(file)
    assert read_weights(file, decimal=".")[2] == 1.234
    assert read_weights(file, decimal=",")[2] == 1234


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("time,load\n", "no rows of data"),
        (CLEAN.replace("812.5", "8l2.5"), "line 2.*8l2.5"),
        (CLEAN.replace("1092.25", "oops"), "line 3.*oops"),
        (CLEAN.replace("700", "oops"), "line 4.*oops"),
        (CLEAN.replace("700", "7 00"), "line 4.*7 00"),
        (CLEAN.replace("700", "inf"), "line 4.*finite"),
        (CLEAN.replace("1092.25", "1092,25"), "line 3.*3 cells"),
        (CLEAN.replace("1092.25", '"1092.25'), "line 3.*quotation mark"),
        (GERMAN.replace("1092,25", "1092.25"), "line 3.*one mark"),
        (CLEAN.replace("07-15 01", "02-30 01"), "line 3.*calendar"),
        (CLEAN.replace("2024-07-15 02:00", "soon"), "line 4.*soon"),
        (CLEAN.replace("01:00", "00:00"), "line 3.*duplicate.*line 2"),
        (CLEAN.replace("01:00", "01:00+02:00"), "offset"),
        (CLEAN.replace("2024-07-15 02", "2204-07-15 02"), "line 2 to line 4.*270,000"),
        (CLEAN.replace("2024-07-15 02", "9999-12-31 24"), "line 4.*calendar"),
        ("date,load\n2024-07-15,5\n2024-07-16,6\n", "no hours"),
        ("828.7 (est)\n704.3\n698.7\n", "line 1"),
        ("about 828.7\n704.3\n698.7\n", "line 1"),
        ("300,400\n310,420\n", "one number or two"),
        ("<!DOCTYPE html><p>Sign in</p>", "web page"),
        (CLEAN.replace("time", "ti\0me"), "not a text file"),
        (CLEAN.replace("time", "ti\0mes"), "not a text file"),
        ("PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        read_loads(("a.csv", text.encode()))


def test_paths(tmp_path):
    path = tmp_path / "Süd (1).CSV"
    path.write_text(CLEAN)
    assert read_loads(path).total.tolist() == read_loads(str(path)).total.tolist() == LOADS
    for wrong, message in ((tmp_path, "folder"), (tmp_path / "no.csv", "no file"), (5, "path")):
        with pytest.raises(InputError, match=message):
            read_loads(wrong)


def test_a_file_over_the_limit_is_refused_unread(tmp_path, monkeypatch):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(source.MAX_LIST_BYTES + 1)
    monkeypatch.setattr(type(path), "open", lambda *_: pytest.fail("the file was opened"))
    with pytest.raises(InputError, match="20 MB"):
        read_weights(path)


@pytest.mark.parametrize(
    ("read", "row", "rows", "limit"),
    [
        (read_loads, b"1,2\n", 9_000_000, "5,000,000 rows"),
        (read_loads, b"1,2\r", 600_000, "540,000 rows of under 12 bytes"),
        (read_loads, b"1," * 100_001 + b"\n", 2, "100,000 columns"),
        (read_weights, b"1,2\n", 300_000, "250,000 rows"),
        (read_weights, b"1," * 900 + b"\n", 6000, "5,000,000 cells"),
    ],
    ids=range(5),
)
def test_limits_on_shape(read, row, rows, limit):
    with pytest.raises(InputError, match=limit):
        read(("a.csv", row * rows))


def test_a_workbook_is_held_to_the_limits():
    with pytest.raises(InputError, match="5,000,000 cells"):
        read_weights(workbook(a=[["bus", "weight"], *[[]] * 6000, {900: 1}]))


def test_an_old_workbook():
    loads = read_loads(Path(__file__).with_name("loads.xls"))
    assert loads.total.to_dict() == dict(zip(HOURS, LOADS, strict=True))


def test_an_open_document_spreadsheet():
    cell = '<table:table-cell office:value-type="{0}" office:{1}value="{2}"/>'.format
    rows = [cell("string", "string-", "time") + cell("string", "string-", "load")]
    for hour, load in zip(HOURS, LOADS, strict=True):
        rows.append(cell("date", "date-", hour.isoformat()) + cell("float", "", load))
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Loads">{body}</table:table>')
    loads = read_loads(("loads.ods", saved.getvalue()))
    assert loads.total.to_dict() == dict(zip(HOURS, LOADS, strict=True))


def test_ten_years_of_hours_fit():
    hours = np.datetime_as_string(np.datetime64("2015-01-01T00") + np.arange(87_600), "m")
    loads = read_loads(upload("time,load", (f"{hour},{i}" for i, hour in enumerate(hours))))
    np.testing.assert_array_equal(loads.total, np.arange(87_600))


PIECES = [
    *("", "0", "1", "2", "24", "25", "1.5", "1,5", "1.234", "-3", "N/A", "1e999", "9" * 30, '"'),
    *("2024-03-10", "2024-11-03 01:00", "01/02/2024", "02:00", "24:00", "2024-03-10T02:00Z"),
    *("9999-12-31 24:00", "time", "date", "hour", "load", "bus", "unit", "price", "mw", "Total"),
    *("year", "month", "day", "period", "zone", "EST", "start", "end", "min", "max", "x", "#", "²"),
]
READERS = [getattr(tables, name) for name in tables.__all__ if name.startswith("read_")]


@settings(max_examples=60)
@given(
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(st.sampled_from(PIECES), min_size=n, max_size=n), max_size=5)
    ),
    st.sampled_from(",;\t "),
)
def test_any_table_gives_a_result_or_an_input_error(rows, separator):
    file = upload(separator.join(row) for row in rows)
    for read in READERS:
        try:
            assert read(file) is not None
        except InputError as refusal:
            assert "table.csv" in str(refusal)
