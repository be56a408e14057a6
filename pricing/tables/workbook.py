"""A workbook's rows as text cells."""

import datetime as dt
import io
import zipfile

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.tables.cells import is_value, quoted
from pricing.tables.records import Records, batched, joined
from pricing.tables.source import MAX_BYTES, Limits, check_limit

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_ROWS = 500_000  # in a sheet, since workbooks are read far more slowly than text


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def workbook_records(name: str, data: bytes, limits: Limits) -> tuple[Records, list[str]]:
    """The first visible sheet that holds a table of some size, and a note if there are others."""
    from python_calamine import SheetVisibleEnum

    try:
        if data.startswith(_ZIP):
            _check_archive(name, data, limits)
        with pd.ExcelFile(io.BytesIO(data), engine="calamine") as file:
            shown = [
                s.name for s in file.book.sheets_metadata if s.visible == SheetVisibleEnum.Visible
            ]
            sheets = [sheet for sheet in shown if sheet in file.sheet_names]
            tops = [_rows(file, sheet, 100) for sheet in sheets if len(sheets) > 1] or [[["0"]]]
            sizes = [sum(any(map(is_value, row)) for row in top) for top in tops]
            sheet = sheets[int((2 * np.array(sizes) > max(sizes)).argmax())]
            last_row, last_column = file.book.get_sheet_by_name(sheet).end or (0, 0)
            check_limit(name, last_row, min(limits.rows, _MOST_ROWS), "rows")
            check_limit(name, last_row * last_column, limits.cells, "cells")
            rows = _rows(file, sheet, None)
    except InputError:
        raise
    except Exception as error:  # zip, XML and the workbook's own format each have their errors
        raise InputError(
            f"{name} is damaged or has a password. Save it again as xlsx or CSV."
        ) from error
    note = f"Of the workbook's {len(sheets)} sheets, only {quoted(sheet)} was read."
    return joined(name, batched(enumerate(rows, 1)), "", limits), [note] * (len(sheets) > 1)


def _check_archive(name: str, data: bytes, limits: Limits) -> None:
    """Refuse a workbook that is too large before its XML is parsed."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not any(member.filename.startswith(("xl/", "content.xml")) for member in members):
            raise InputError(f"{name} is a zip archive, not a workbook. Unpack it first.")
        size = sum(member.file_size for member in members)
        check_limit(f"{name}, unpacked,", size, min(5 * limits.bytes, MAX_BYTES), "bytes")
        for member in members:
            rows = 0
            with archive.open(member) as part:
                while chunk := part.read(1 << 22):
                    rows += chunk.count(b"</v></c></row>") + chunk.count(b"</is></c></row>")
                    check_limit(name, rows, min(limits.rows, _MOST_ROWS), "rows")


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
