"""Where a table comes from, how large it may be, and how its bytes become text."""

import math
import os
import re
from pathlib import Path
from typing import NamedTuple

import charset_normalizer

from pricing.errors import InputError
from pricing.tables.cells import quoted

# A path, or an upload as its file name and its contents.
TableSource = str | os.PathLike[str] | tuple[str, bytes]

MAX_BYTES = 500_000_000
MAX_LIST_BYTES = 20_000_000  # weights, offers, coordinates, limits and outages
MAX_HOURS = 270_000  # thirty years


class Limits(NamedTuple):
    bytes: int
    rows: int
    columns: int
    cells: int


HOURLY = Limits(MAX_BYTES, 5_000_000, 100_000, 60_000_000)
LIST = Limits(MAX_LIST_BYTES, 250_000, 1_000, 5_000_000)

# By preference. The library's own ranking is made for prose: in tables, best() takes the UTF-8
# "£" for "Â£", and accented names in Windows-1252 for UTF-16.
_ENCODINGS = {"utf_8": 0, "utf_16": 0, "utf_32": 0, "cp1252": 1, "latin_1": 2}
_ENCODINGS |= {"utf_16_le": 3, "utf_16_be": 3}
_TEXT = re.compile(r"(?s)(?=.*[\t-~]{2}|.?$)[^\0]*")  # some ASCII, and no null


def read_bytes(source: TableSource, most: int) -> tuple[str, bytes]:
    """The file's name and contents. A file over `most` bytes is refused unread."""
    if isinstance(source, str | os.PathLike):
        source = _read_path(Path(source), most)
    if not (isinstance(source, tuple) and len(source) == 2 and isinstance(source[1], bytes)):
        given = type(source).__name__
        raise InputError(f"A table is given as a path or as (file name, bytes), not as {given}.")
    check_limit(source[0], len(source[1]), most, "bytes")
    return source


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


def check_option(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value is not None and not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {quoted(value)}.")


def encoding_of(name: str, data: bytes) -> str:
    """The codec that decodes a text file, less its byte order mark. Anything else is refused."""
    matches = charset_normalizer.from_bytes(data, cp_isolation=[*_ENCODINGS], threshold=math.inf)
    fitting = [encoding for match in matches for encoding in match.could_be_from_charset]
    texts = [e for e in fitting if _TEXT.fullmatch(data[:4096].decode(e, "ignore"))]
    if not texts:
        raise InputError(f"{name} is not a text file. Save it as CSV or xlsx.")
    return min(texts, key=_ENCODINGS.__getitem__).replace("utf_8", "utf_8_sig")
