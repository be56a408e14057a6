"""Named columns of text, and errors that point into them."""

import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.errors import InputError
from pricing.tables.cells import Kind, kind_of, quoted, quoted_list
from pricing.tables.operators import Operator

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

    def heading(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def headings(self) -> str:
        return quoted_list([self.heading(column) for column in range(len(self.columns))])

    def cell(self, row: int, column: int) -> str:
        return self.columns[column][int(row)].as_py()

    def texts(self, column: int) -> list[str]:
        return [as_name(cell) for cell in self.columns[column].to_pylist()]

    def distinct(self, column: int) -> tuple[np.ndarray, list[str]]:
        """A code for each row, and the text of each code in order of appearance."""
        encoded = self.columns[column].dictionary_encode()
        return np.asarray(encoded.indices), [as_name(t) for t in encoded.dictionary.to_pylist()]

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

    def noted(self, note: str) -> "Table":
        return replace(self, notes=[*self.notes, note])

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


def as_name(cell: str) -> str:
    """Text with its accents composed, less the apostrophe that keeps it from being a formula."""
    escaped = cell[:1] == "'" and re.match(r"'+\s*[-=+@]|'+[\t\r]", cell)
    return unicodedata.normalize("NFC", cell[1:] if escaped else cell).replace("\u00a0", " ")
