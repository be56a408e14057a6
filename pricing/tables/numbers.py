"""Columns of text as numbers, whichever mark the file uses for decimals."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pricing.tables.cells import DECORATION, MISSING
from pricing.tables.table import Table
from pricing.tables.units import MW, power_unit

_OTHER = {".": ",", ",": "."}
_MISSING = pa.array([*MISSING, "nd"])  # elsewhere, ND may be a heading
_NO_TEXT = pa.scalar(None, pa.string())
# Thousands, or three decimals.
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
# No grid has 300,000 MW, so these have three decimals.
_TOO_LARGE_FOR_THOUSANDS = r"^[-+]?[3-9]\d\d[.,]\d{3}$"
_RESPELLINGS = (
    # A space may only stand before three digits. Any other is kept as a fault.
    (r"(\d) +(\d{1,2}\b|\d{4})", r"\1_\2"),
    (DECORATION, ""),
    ("^[−–]", "-"),
    (r"^\((.*)\)$|^(\d.*)-$", r"-\1\2"),
    ("∞", "inf"),
)
_VALID = {
    mark: rf"(?i)^[-+]?(((\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)"
    r"(e[-+]?\d+)?|inf|infinity)$"
    for mark, other in _OTHER.items()
}


def read_numbers(table: Table, columns: list[int], infinite: bool = False) -> np.ndarray:
    """An array of rows by columns, with NaN for empty cells and for marks such as N/A."""
    top = max(2, 100_000 // len(table.columns))
    shown = _marks_shown(_tidied(pa.concat_arrays([cells[:top] for cells in table.columns])))
    usual = table.decimal or (next(iter(shown)) if len(shown) == 1 else None)
    # Where the comma is the decimal mark, it does not also part the cells.
    if not (usual or shown) and table.separator == ",":
        usual = "."
    values = np.empty((len(table), len(columns)), order="F")
    for place, column in enumerate(columns):
        plain = _plain(table.columns[column], usual) if usual else None
        values[:, place] = _spelt(table, column, usual, columns) if plain is None else plain
        table.check(np.isinf(values[:, place]) & (not infinite), column, "must be a finite number.")
    return values


def _plain(cells: pa.StringArray, mark: str) -> np.ndarray | None:
    """The fast way, for numbers as programs write them."""
    if mark == ",":
        if pc.match_substring(cells, ".").true_count:
            return None
        cells = pc.replace_substring(cells, ",", ".")
    try:
        return _floats(pc.if_else(pc.equal(cells, ""), _NO_TEXT, cells))
    except pa.ArrowInvalid:
        return None


def _floats(cells: pa.StringArray) -> np.ndarray:
    return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _tidied(cells: pa.StringArray) -> pa.StringArray:
    """Cells without currency signs, units and spaces, and null where they are missing."""
    if _matches(cells, r"^-?\d[\d.,]*$").all():
        return cells
    missing = pc.is_in(pc.utf8_lower(cells), _MISSING)
    cells = pc.utf8_normalize(cells, "NFKC")
    for pattern, plain in _RESPELLINGS:
        cells = pc.replace_substring_regex(cells, pattern, plain)
    return pc.if_else(missing, _NO_TEXT, cells)


def _matches(cells: pa.StringArray, pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(cells, pattern).fill_null(False))


def _marks_shown(cells: pa.StringArray) -> dict[str, int]:
    """The decimal marks that some cell proves, each with the first such cell."""
    point, comma = _matches(cells, _VALID["."]), _matches(cells, _VALID[","])
    proofs = {".": point & ~comma, ",": comma & ~point}
    return {mark: int(rows.argmax()) for mark, rows in proofs.items() if rows.any()}


def _spelt(table: Table, column: int, usual: str | None, peers: list[int]) -> np.ndarray:
    cells = _tidied(table.columns[column])
    mark = table.decimal or _decimal_mark(table, column, cells, usual, peers)
    wrong = ~_matches(cells, _VALID[mark]) & np.asarray(cells.is_valid())
    problem = "is not a number. Correct it, or leave the cell empty."
    if _matches(cells.filter(wrong)[:1], _VALID[_OTHER[mark]]).any():
        problem = f"is not a number with '{mark}' as its decimal mark. Use one mark throughout."
    table.check(wrong, column, problem)
    cells = pc.replace_substring(cells, _OTHER[mark], "")
    values = _floats(pc.replace_substring(cells, ",", ".") if mark == "," else cells)
    return values * _cell_units(table, column)


def _decimal_mark(
    table: Table, column: int, cells: pa.StringArray, usual: str | None, peers: list[int]
) -> str:
    if shown := _marks_shown(cells):
        return min(shown, key=shown.__getitem__)
    unclear = _matches(cells, _EITHER)
    if usual or not unclear.any():
        return usual or "."
    row = int(unclear.argmax())
    mark = "," if "," in cells[row].as_py() else "."
    in_mw = (power_unit(table.header[column]) or MW).mw >= 1
    if in_mw and any(_matches(table.columns[j], _TOO_LARGE_FOR_THOUSANDS).any() for j in peers):
        return mark
    problem = f"is ambiguous: '{mark}' may mark decimals or thousands."
    remedy = "Set decimal (--decimal) to '.' or ',', whichever marks decimals in this file."
    raise table.cell_error(row, column, f"{problem} {remedy}")


def _cell_units(table: Table, column: int) -> np.ndarray | float:
    """The factor to MW for cells that carry a unit of their own, such as "1.2 GW"."""
    cells = table.columns[column]
    if power_unit(table.header[column]) or not (own := _matches(cells, "[kKG][Ww]h?$")).any():
        return 1.0
    return np.where(own, np.where(_matches(cells, "G[Ww]h?$"), 1e3, 1e-3), 1.0)
