"""Where a table comes from, how large it may be, and how its bytes become text."""

import codecs
import os
from pathlib import Path

from pricing.errors import InputError

# A path, or an upload as its file name and its contents.
TableSource = str | os.PathLike[str] | tuple[str, bytes]

MAX_BYTES = 500_000_000
MAX_LIST_BYTES = 20_000_000  # weights, offers, coordinates, limits and outages
MAX_ROWS = 10_000_000
MAX_COLUMNS = 100_000
MAX_CELLS = 60_000_000
MAX_HOURS = 270_000  # thirty years

# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF document",
    b"PAR1": "a Parquet file",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
    b'{"': "a JSON document",
    b"[{": "a JSON document",
}


def read_bytes(source: TableSource, most: int) -> tuple[str, bytes]:
    """The file's name and contents. A file over `most` bytes is refused unread."""
    if isinstance(source, tuple) and len(source) == 2 and isinstance(source[1], bytes):
        name, data = source
    elif isinstance(source, str | os.PathLike):
        name, data = _read_path(Path(source), most)
    else:
        raise InputError(
            f"A table is given as a path or as (file name, bytes), not as {type(source).__name__}."
        )
    check_limit(name, len(data), most, "bytes")
    return name, data


def _read_path(path: Path, most: int) -> tuple[str, bytes]:
    try:
        path = path.expanduser()
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a CSV or xlsx file.")
        check_limit(path.name, path.stat().st_size, most, "bytes")
        with path.open("rb") as file:
            # A pipe has no size, so it is read only as far as the limit.
            return path.name, file.read() if path.is_file() else file.read(most + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check its name and folder.") from None
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be read: {reason}.") from None


def check_limit(name: str, count: int, most: int, what: str) -> None:
    if count > most:
        limit = f"{most // 10**6:,} MB" if what == "bytes" else f"{most:,} {what}"
        raise InputError(f"{name} is too large: the limit is {limit}. Split or shorten it.")


def encoding_of(name: str, data: bytes) -> str:
    """The encoding of a text file. Anything that is not text is refused."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    for signature, kind in _OTHER_FORMATS.items():
        if start.lstrip().lower().startswith(signature.lower()):
            raise InputError(f"{name} is {kind}, not a table. Save it as CSV or xlsx.")
    if b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        raise InputError(f"{name} is not a text file. Save it as CSV or xlsx.")
    try:
        if not data.isascii():
            data.decode("utf-8")
    except UnicodeDecodeError:
        return "utf-8-sig" if data.startswith(codecs.BOM_UTF8) else "cp1252"
    return "utf-8-sig"
