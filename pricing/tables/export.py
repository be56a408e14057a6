"""CSV text that a spreadsheet can open without running anything."""

import re

import pandas as pd

# An apostrophe in front of such a start is escaped too, so that reading back is exact.
_FORMULA = re.compile(r"'*(?:\s*[-=+@]|[\t\r])")
_NEGATIVE_NUMBER = re.compile(r"-\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")


def safe_csv(frame: pd.DataFrame | pd.Series, index: bool = True) -> str:
    """A table as CSV, with every digit kept and NaN as an empty cell.

    Text that a spreadsheet would run as a formula gets an apostrophe in front, in cells, headers
    and index labels alike. Negative numbers stay numbers. Lines end in a line feed.
    """
    safe = pd.DataFrame(frame).copy(deep=False)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufcmM":
            cells = [_escaped(cell) for cell in safe.iloc[:, position]]
            safe.isetitem(position, pd.Series(cells, index=safe.index, dtype=object))
    safe.columns = _escaped_labels(safe.columns)
    safe.index = _escaped_labels(safe.index)
    # Written with CRLF, cells that hold either character are quoted, and cannot start a new row.
    pieces = safe.to_csv(index=index, lineterminator="\r\n").split('"')
    pieces[::2] = [outside_quotes.replace("\r\n", "\n") for outside_quotes in pieces[::2]]
    return '"'.join(pieces)


def _escaped(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def _escaped_labels(labels: pd.Index) -> pd.Index:
    if isinstance(labels, pd.MultiIndex):
        levels = [labels.get_level_values(level) for level in range(labels.nlevels)]
        return pd.MultiIndex.from_arrays([_escaped_labels(level) for level in levels])
    if labels.dtype.kind in "biufcmM":
        return labels.rename(_escaped(labels.name))
    escaped = [_escaped(label) for label in labels]
    return pd.Index(escaped, dtype=object, name=_escaped(labels.name), tupleize_cols=False)
