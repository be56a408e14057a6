"""The one way from a user's file to named columns of text."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tables.cells import Kind, kind_of, quoted, quoted_list
from pricing.tables.layout import find_layout
from pricing.tables.operators import Operator, operator_of
from pricing.tables.records import Records, read_records
from pricing.tables.source import Limits, TableSource, check_limit, check_option

_SAMPLE_ROWS = 24


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]  # an empty string for each column that has no name
    columns: list[pa.StringArray]
    lines: np.ndarray  # each row's line in the file
    blank_lines: np.ndarray  # the empty lines among them
    separator: str  # empty for a workbook
    decimal: str | None  # the user's choice
    title: str
    notes: list[str]
    operator: Operator

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def sample(self) -> pa.StringArray:
        """Cells from the top of each column."""
        rows = max(2, 100_000 // len(self.columns))
        return pa.concat_arrays([column[:rows] for column in self.columns])

    def heading(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def headings(self) -> str:
        return quoted_list([self.heading(column) for column in range(len(self.columns))])

    def cell(self, row: int, column: int) -> str:
        return self.columns[column][int(row)].as_py()

    def texts(self, column: int) -> list[str]:
        return [_as_name(cell) for cell in self.columns[column].to_pylist()]

    def distinct(self, column: int) -> tuple[np.ndarray, list[str]]:
        """A code for each row, and the text of each code in order of appearance."""
        encoded = self.columns[column].dictionary_encode()
        return np.asarray(encoded.indices), [_as_name(t) for t in encoded.dictionary.to_pylist()]

    def kind(self, column: int) -> Kind:
        """What most of a column's cells are, judged from a spread of them."""
        cells = self.columns[column]
        for _ in range(2):
            spread = np.linspace(0, len(cells) - 1, min(len(cells), _SAMPLE_ROWS)).astype(int)
            kinds = [kind_of(cell) for cell in cells.take(spread).to_pylist()]
            if set(kinds) != {Kind.MISSING}:
                return max((Kind.NUMBER, Kind.STAMP, Kind.WORD), key=kinds.count)
            cells = pc.unique(cells)
        return Kind.MISSING

    def rows(self, keep: np.ndarray) -> "Table":
        """The rows that a mask or a list of positions picks."""
        picked = np.arange(len(self))[keep]
        return replace(self, columns=[c.take(picked) for c in self.columns], lines=self.lines[keep])

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.name}, {self.line(row)}: {message}")

    def cell_error(self, row: int, column: int, message: str) -> InputError:
        cell = self.cell(row, column)
        shown = quoted(cell) if cell else "the empty cell"
        return self.error(row, f"{shown} under {quoted(self.heading(column))} {message}")

    def check(self, faulty: np.ndarray, column: int, message: str) -> None:
        """Refuse the first row that a mask marks."""
        if faulty.any():
            raise self.cell_error(int(faulty.argmax()), column, message)

    def line(self, row: int) -> str:
        return f"{'line' if self.separator else 'row'} {self.lines[row]}"


def read_table(source: TableSource, limits: Limits, decimal: str | None) -> Table:
    check_option("decimal", decimal, (".", ","))
    records = read_records(source, limits, decimal)
    name = records.name
    flags, filled = records.filled()
    layout = find_layout(name, records, filled)
    width = _width(name, records, flags, layout.rows, len(layout.header))
    check_limit(name, width * len(layout.rows), limits.cells, "cells")
    names = [_as_name(cell) for cell in layout.header] + [""] * width
    columns = [records.column(column, layout.rows) for column in range(width)]
    used = [j for j in range(width) if names[j] or pc.any(pc.not_equal(columns[j], "")).as_py()]
    return Table(
        name,
        [names[j] for j in used],
        [columns[j] for j in used],
        records.lines[layout.rows],
        records.lines[layout.blank_rows],
        records.separator,
        decimal,
        layout.title,
        [*records.notes],
        operator_of(names),
    )


def _width(name: str, records: Records, flags: np.ndarray, rows: np.ndarray, named: int) -> int:
    """The number of columns. A row of text with more is refused: its cells may have shifted."""
    widths = np.diff(records.starts)[rows]
    if not records.separator:
        return max(named, int(widths.max()))
    width = named or int(np.bincount(widths).argmax())
    for row in rows[widths > width]:
        if flags[records.starts[row] + width : records.starts[row + 1]].any():
            raise InputError(
                f"{name}, line {records.lines[row]}: this row has {len(records.row(row))} cells, "
                f"but the table has {width} columns. Put quotes around numbers and names that "
                "hold the separator, or name every column."
            )
    return width


def _as_name(cell: str) -> str:
    """Text with its accents composed, less the apostrophe that keeps it from being a formula."""
    escaped = cell[:1] == "'" and re.match(r"'+\s*[-=+@]|'+[\t\r]", cell)
    return unicodedata.normalize("NFC", cell[1:] if escaped else cell).replace("\u00a0", " ")
