"""A file's rows as text cells, from delimited text or from a workbook."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tables.cells import MISSING, Kind, is_value, kind_of, quoted
from pricing.tables.source import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_limit, encoding_of

Row = tuple[int, list[str]]  # a line number and its cells

_SAMPLE_LINES = 200
_BATCH_CELLS = 20_000
_SPACES = " "
_ONE_COLUMN = "\x1f"
_SPACE_BETWEEN_CELLS = re.compile(r"\s+(?![\s(\[]|\d{1,2}:\d\d|[AP]M\b)")


@dataclass(frozen=True)
class Records:
    """Ragged rows, held end to end in one array so that millions of cells stay small."""

    cells: pa.StringArray
    starts: np.ndarray  # where each row starts in `cells`, and where the last one ends
    lines: np.ndarray
    separator: str  # empty for a workbook

    def row(self, row: int) -> list[str]:
        return self.cells[self.starts[row] : self.starts[row + 1]].to_pylist()

    def filled(self) -> tuple[np.ndarray, np.ndarray]:
        """Which cells hold text, and how many do in each row."""
        flags = np.asarray(pc.not_equal(self.cells, ""))
        return flags, np.add.reduceat(flags, self.starts[:-1], dtype=np.int32)

    def column(self, column: int, rows: np.ndarray) -> pa.StringArray:
        places = self.starts[rows] + column
        past_end = places >= self.starts[rows + 1]
        if past_end.any():
            return self.cells.take(pa.array(places, mask=past_end)).fill_null("")
        return self.cells.take(places)


def collect(name: str, rows: Iterable[Row], separator: str) -> Records:
    lines: list[int] = []
    widths: list[int] = []
    batches, batch, count = [], [], 0
    for line, cells in rows:
        lines.append(line)
        widths.append(len(cells) or 1)
        batch += cells or [""]
        if len(batch) >= _BATCH_CELLS:
            count += len(batch)
            check_limit(name, len(cells), MAX_COLUMNS, "columns")
            check_limit(name, len(lines), MAX_ROWS, "rows")
            check_limit(name, count, MAX_CELLS, "cells")
            batches.append(_trimmed(batch))
            batch = []
    starts = np.concatenate([[0], np.cumsum(widths, dtype=np.int64)])
    joined = pa.concat_arrays([*batches, _trimmed(batch)])
    return Records(joined, starts, np.array(lines, dtype=np.int64), separator)


def _trimmed(cells: list[str]) -> pa.StringArray:
    return pc.utf8_trim(pa.array(cells, pa.string()), " \t\r\n\u00a0\ufeff\u200b\x1a")


def text_records(name: str, data: bytes, decimal: str | None, one_column: bool) -> Records:
    """Split a text file. `one_column` says that a lone column of numbers would make sense."""
    encoding = encoding_of(name, data)
    if not encoding.startswith(("utf-16", "utf-32")):
        check_limit(name, data.count(b"\n"), MAX_ROWS, "rows")

    def lines() -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace")

    sample = [line[:50_000].strip("\n ") for line in islice(lines(), _SAMPLE_LINES)]
    declared = re.match(r'"?sep=(.)', sample[0], re.IGNORECASE) if sample else None
    sample = [line for line in sample if line and not line.startswith(("#", "```"))]
    if declared:
        separator = declared[1]
    elif one_column and _is_one_column(name, sample, decimal):
        separator = _ONE_COLUMN
    else:
        separator = _separator(sample)
    rows = _split_at_spaces(lines()) if separator == _SPACES else _split(name, lines(), separator)
    return collect(name, islice(rows, 1 if declared else 0, None), separator)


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
        return "," not in re.sub(r'"[^"]*"|, *[kMG]Wh?$', "", above[-1])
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
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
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


def _split_at_spaces(lines: Iterator[str]) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        text = line.strip()
        if '"' in text:
            yield number, [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', text)]
        elif "  " in text and not re.search(r"\d [-\d.]+(?:\s|$)", text):
            yield number, re.split(r"\s{2,}", text)
        else:
            yield number, _SPACE_BETWEEN_CELLS.split(text)
