"""CSV text that a spreadsheet can open without running anything."""

import re
from typing import Any

import pandas as pd

# An apostrophe in front of such a start is escaped too, so that reading back is exact.
_FORMULA = re.compile(r"'*(?:\s*[-=+@]|[\t\r])")
_NEGATIVE_NUMBER = re.compile(r"-\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")


def safe_csv(frame: pd.DataFrame | pd.Series, index: bool = True) -> str:
    """A table as CSV, with every digit kept and NaN as an empty cell.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, in cells, headers
    and index labels alike. Negative numbers stay numbers. Lines end in a line feed.
    """
    safe = pd.DataFrame(frame).rename(index=_escaped, columns=_escaped)
    safe = safe.rename_axis(index=_escaped, columns=_escaped)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufcmM":
            cells = [_escaped(cell) for cell in safe.iloc[:, position]]
            safe.isetitem(position, pd.Series(cells, index=safe.index, dtype=object))
    # Written with CRLF, cells that hold either character are quoted, and cannot start a new row.
    pieces = safe.to_csv(index=index, lineterminator="\r\n").split('"')
    pieces[::2] = [outside_quotes.replace("\r\n", "\n") for outside_quotes in pieces[::2]]
    return '"'.join(pieces)


def _escaped(value: Any) -> Any:
    if isinstance(value, str) and _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value):
        return f"'{value}"
    return value
