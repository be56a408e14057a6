"""An xlsx workbook's rows as text cells."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from pricing.errors import InputError
from pricing.tables.cells import is_value, quoted
from pricing.tables.records import Records, Row, collect
from pricing.tables.source import MAX_BYTES, check_limit


def is_zipped(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def workbook_records(name: str, data: bytes) -> tuple[Records, list[str]]:
    """The first visible sheet that holds a table of some size, and a note if there are others."""
    import openpyxl

    try:
        _check_archive(name, data)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheet = _main_sheet(sheets)
            records = collect(name, _rows(sheet), separator="")
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own code through
        raise InputError(
            f"{name} is damaged or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error
    note = f"Of the workbook's {len(sheets)} sheets, only {quoted(sheet.title)} was read."
    return records, [note] if len(sheets) > 1 else []


def _check_archive(name: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise InputError(
            f"{name} is a zip archive, not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
        )
    check_limit(f"{name}, unpacked,", sum(m.file_size for m in members), MAX_BYTES, "bytes")


def _main_sheet(sheets: list[Any]) -> Any:
    if len(sheets) == 1:
        return sheets[0]
    sizes = [
        sum(any(map(is_value, cells)) for _, cells in islice(_rows(sheet), 100)) for sheet in sheets
    ]
    return next(sheet for sheet, size in zip(sheets, sizes, strict=True) if 2 * size > max(sizes))


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the table short
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, [_text(value) for value in values]


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value)
        # A fourth decimal keeps 1.234 from looking like thousands.
        return str(int(value)) if value.is_integer() else text + "0" * (text[-4:-3] == ".")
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
