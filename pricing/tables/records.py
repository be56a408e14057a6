"""A file's rows as text cells, from delimited text or from a workbook."""

import csv
import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tables.cells import MISSING, Kind, is_value, kind_of, quoted
from pricing.tables.headers import vocabulary, words
from pricing.tables.source import HOURLY, Limits, TableSource, check_limit, encoding_of, read_bytes

Row = tuple[int, list[str]]  # a line number and its cells
Batch = tuple[Iterable[int], pa.ListArray]  # the same for many rows

_SAMPLE_LINES = 200
_SHORT_ROWS = 540_000  # twice the most hours
_SHORT_ROW = 12  # bytes: too few for a time, a series and a value, so each row is an hour
_BATCH_CELLS = 20_000
_BATCH_CHARACTERS = 1_000_000
_PADDING = " \t\r\n\u00a0\ufeff\u200b\x1a"
_SPACES = " "
_ONE_COLUMN = "\x1f"
_COUNTERS = vocabulary("hour hr he h t time period interval step index")
_OF_COUNTERS = vocabulary("ending beginning number no of the day year")
_SPACE_BETWEEN_CELLS = re.compile(r"\s+(?![\s(\[]|\d{1,2}:\d\d|[AP]M\b)")
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OTHER_FORMATS = {
    (b"\x1f\x8b",): "a compressed file",
    (b"%pdf",): "a PDF document",
    (b"par1",): "a Parquet file",
    (b"<!doctype", b"<html"): "a web page",
    (b"<?xml",): "an XML document",
    (b'{"', b"[{"): "a JSON document",
}
_SHEET_ROWS = 500_000  # in a sheet, since workbooks are read far more slowly than text


@dataclass(frozen=True)
class Records:
    """Ragged rows, held end to end in one array so that millions of cells stay small."""

    name: str
    cells: pa.StringArray
    starts: np.ndarray  # where each row starts in `cells`, and where the last one ends
    lines: np.ndarray
    separator: str  # empty for a workbook
    notes: tuple[str, ...] = ()

    def row(self, row: int) -> list[str]:
        return self.cells[self.starts[row] : self.starts[row + 1]].to_pylist()

    def column(self, column: int, rows: np.ndarray) -> pa.StringArray:
        places = self.starts[rows] + column
        past_end = places >= self.starts[rows + 1]
        return self.cells.take(pa.array(places, mask=past_end)).fill_null("")


def read_records(source: TableSource, limits: Limits, decimal: str | None) -> Records:
    name, data = read_bytes(source, limits.bytes)
    if data.startswith((_ZIP, _XLS)):
        return _workbook_records(name, data, limits)
    return _text_records(name, data, decimal, limits)


def _batched(rows: Iterable[Row]) -> Iterator[Batch]:
    batch, cells = {}, 0
    for line, row in rows:
        batch[line] = row or [""]
        if (cells := cells + len(batch[line])) >= _BATCH_CELLS:
            yield batch, pa.array(batch.values())
            batch, cells = {}, 0
    yield batch, pa.array(batch.values(), pa.list_(pa.string()))


def _unquoted_batches(text: TextIO, separator: str) -> Iterator[Batch]:
    """The fast way, for a file with no quotation marks."""
    line = 1
    while chunk := text.read(_BATCH_CHARACTERS) + text.readline():
        lines = pc.split_pattern(pa.array([chunk.removesuffix("\n")]), "\n").flatten()
        yield range(line, line + len(lines)), pc.split_pattern(lines, separator)
        line += len(lines)


def _joined(name: str, batches: Iterable[Batch], separator: str, limits: Limits) -> Records:
    cells, widths, lines = [], [], []
    for numbers, rows in batches:
        cells.append(pc.utf8_trim(rows.flatten(), _PADDING))
        widths.append(np.diff(rows.offsets))
        lines.append(np.fromiter(numbers, np.int64))
        check_limit(name, widths[-1].max(initial=0), limits.columns, "columns")
        check_limit(name, sum(map(len, lines)), limits.rows, "rows")
        check_limit(name, sum(map(len, cells)), limits.cells, "cells")
    if not any(pc.not_equal(batch, "").true_count for batch in cells):
        raise InputError(f"{name} is empty. Check that it was saved whole.")
    starts = np.cumsum(np.concatenate([[0], *widths]), dtype=np.int64)
    return Records(name, pa.concat_arrays(cells), starts, np.concatenate(lines), separator)


def _text_records(name: str, data: bytes, decimal: str | None, limits: Limits) -> Records:
    for signature, kind in _OTHER_FORMATS.items():
        if data[:4096].lstrip().lower().startswith(signature):
            raise InputError(f"{name} is {kind}, not a table. Save it as CSV or xlsx.")
    rows = max(data.count(b"\n"), data.count(b"\r"))  # counting is far quicker than splitting
    check_limit(name, rows, limits.rows, "rows")
    if len(data) < _SHORT_ROW * rows:
        check_limit(name, rows, _SHORT_ROWS, f"rows of under {_SHORT_ROW} bytes")
    encoding = encoding_of(name, data)

    def lines() -> TextIO:
        return io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")

    sample = [line[:50_000].strip("\n ") for line in islice(lines(), _SAMPLE_LINES)]
    declared = re.match(r'"?sep=([^"])', sample[0], re.IGNORECASE) if sample else None
    sample = [line for line in sample if line and not line.startswith(("#", "```"))]
    if declared:
        separator = declared[1]
    elif limits is HOURLY and _is_one_column(name, sample, decimal):
        separator = _ONE_COLUMN
    else:
        separator = _separator(sample)
    if separator == _SPACES:
        batches = _batched(enumerate(map(_split_at_spaces, lines()), 1))
    elif b'"' in data:
        batches = _batched(_split(name, lines(), separator))
    else:
        check_limit(name, data.count(separator.encode()), limits.cells, "cells")
        batches = _unquoted_batches(lines(), separator)
    return _joined(name, batches, separator, limits)


def _separator(sample: list[str]) -> str:
    """The mark that splits the most lines. Commas come last, since numbers hold them too."""
    bare = [re.sub(r'"[^"]*"', "x", line) for line in sample]
    data = [line for line in bare if re.search(r"\d", line)] or bare
    counts = {mark: sum(mark in line for line in data) for mark in "\t;|,"}
    most = max(counts.values())
    # A mark inside names, as in "BZN|EE", is missing from a header that commas split like the rest.
    commas_fit = len({line.count(",") for line in bare}) == 1 and counts[","]
    for mark, count in counts.items():
        if count > max(0.7 * most, 0.3 * len(data)) and (mark in bare[0] or not commas_fit):
            return mark
    if sum(" " in line for line in data) > 0.6 * len(data):
        return _SPACES
    return "," if most else _ONE_COLUMN


def _is_one_column(name: str, sample: list[str], decimal: str | None) -> bool:
    """Whether lines such as 769,2 or 1 092.5 are one number each."""
    values = [line for line in sample if kind_of(line) is Kind.NUMBER]
    one_number = r"-?(\d+|\d{1,3}([. \u00a0]\d{3})+)(,\d+)?|-?(\d+|\d{1,3}([, ]\d{3})+)(\.\d+)?"
    if len(values) <= len(sample) / 2 or not all(re.fullmatch(one_number, v) for v in values):
        return False
    parts = [re.split("[, ]", value) for value in values]
    if any(len(part) == 1 for part in parts):
        return True
    above = [line for line in sample[: sample.index(values[0])] if line.lower() not in MISSING]
    if above:
        # "Load, MW" is one heading with its unit, but "Hour,MW" is two.
        first = set(words(above[-1].rpartition(",")[0]))
        is_counter = first & _COUNTERS and first <= _COUNTERS | _OF_COUNTERS
        return not is_counter and "," not in re.sub(r'"[^"]*"|, *[kMG]Wh?$', "", above[-1])
    firsts = [part[0] for part in parts]
    if all(a.isdecimal() and b == str(int(a) + 1) for a, b in pairwise(firsts)):
        return False
    if decimal or any("." in value for value in values):
        return decimal == "," or len(set(firsts)) < 10
    if all(len(part[0]) > 2 >= len(part[-1]) for part in parts):
        return True
    raise InputError(
        f"{name}: {quoted(values[0])} is ambiguous: it may be one number or two columns. "
        "Add a header row, or set decimal (--decimal) to ',' for one number or '.' for two."
    )


def _split(name: str, lines: Iterator[str], separator: str) -> Iterator[Row]:
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_holds_rows(cell, separator) for cell in cells):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{name}, line {line}: a quotation mark (") is never closed, or a cell is far too '
            "long. Mend that line."
        ) from None


def _holds_rows(cell: str, separator: str) -> bool:
    """Whether a cell of several lines has swallowed data, as it does after a stray quote."""
    later = [line.split(separator) for line in cell.split("\n")[1:]]
    least = 1 if separator == _ONE_COLUMN else 2
    return any(len(cells) >= least and any(map(is_value, cells)) for cells in later)


def _split_at_spaces(line: str) -> list[str]:
    text = line.strip()
    if '"' in text:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', text)]
    if "  " in text and not re.search(r"\d [-\d.]+(?:\s|$)", text):
        return re.split(r"\s{2,}", text)
    return _SPACE_BETWEEN_CELLS.split(text)


def _workbook_records(name: str, data: bytes, limits: Limits) -> Records:
    """The first visible sheet that holds a table of some size, and a note if there are others."""
    from python_calamine import SheetVisibleEnum as Visibility

    try:
        if data.startswith(_ZIP):
            _check_archive(name, data, limits)
        with pd.ExcelFile(io.BytesIO(data), engine="calamine") as file:
            hidden = [s.name for s in file.book.sheets_metadata if s.visible != Visibility.Visible]
            sheet, *others = sheets = [s for s in file.sheet_names if s not in hidden]
            if others:
                sizes = [sum(any(map(is_value, r)) for r in _rows(file, s, 100)) for s in sheets]
                sheet = sheets[int((2 * np.array(sizes) > max(sizes)).argmax())]
            last_row, last_column = file.book.get_sheet_by_name(sheet).end or (0, 0)
            check_limit(name, last_row, min(limits.rows, _SHEET_ROWS), "rows")
            check_limit(name, last_row * last_column, limits.cells, "cells")
            rows = _rows(file, sheet, None)
    except InputError:
        raise
    except Exception as error:  # zip, XML and the workbook's own format each have their errors
        raise InputError(f"{name} is damaged or has a password. Save it again.") from error
    note = f"Of the workbook's {len(sheets)} sheets, only {quoted(sheet)} was read."
    records = _joined(name, _batched(enumerate(rows, 1)), "", limits)
    return replace(records, notes=(note,)) if others else records


def _check_archive(name: str, data: bytes, limits: Limits) -> None:
    """Refuse a workbook that is too large before its XML is parsed."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not any(member.filename.startswith(("xl/", "content.xml")) for member in members):
            raise InputError(f"{name} is a zip archive, not a workbook. Unpack it first.")
        size = sum(member.file_size for member in members)
        check_limit(f"{name}, unpacked,", size, min(5 * limits.bytes, HOURLY.bytes), "bytes")
        for member in members:
            rows = 0
            with archive.open(member) as part:
                while chunk := part.read(1 << 22):
                    rows += chunk.count(b"</v></c></row>") + chunk.count(b"</is></c></row>")
                    check_limit(name, rows, min(limits.rows, _SHEET_ROWS), "rows")


def _rows(file: pd.ExcelFile, sheet: str, most: int | None) -> list[list[str]]:
    frame = pd.read_excel(file, sheet, header=None, nrows=most, dtype=object, na_filter=False)
    return [[_text(value) for value in row] for row in frame.to_numpy().tolist()]


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value)
        # A fourth decimal keeps 1.234 from looking like thousands.
        return text + "0" * (text[-4:-3] == ".")
    if isinstance(value, dt.time):
        value = dt.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    elif isinstance(value, dt.datetime) and value.year <= 1900:  # how 24:00 is stored
        value = value - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, dt.datetime):
        # Times filled down by formula drift by milliseconds.
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(value)
