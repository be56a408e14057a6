"""What a single cell looks like, before anything is known about its column."""

import re
import unicodedata
from enum import Enum

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "..", "...", "?", "*"}
    | {"na", "n/a", "n.a.", "n/e", "n/d", "nd.", "k.a.", "nan", "nat", "<na>", "null", "none"}
    | {"missing", "empty", "no data", "#n/a", "#nv", "#value!", "#div/0!", "#ref!", "#num!"}
)

# Whatever may stand around or inside a number without changing it.
DECORATION = "[\\s\u00a0\u202f\u2009'’$€£%]|/[Mm][Ww][Hh]|[kKMG][Ww]h?$|[Mm]wh?$"

_NUMBER = re.compile(r"[-+−(]?(?:[.,]?\d[\d.,]*(?:e[-+]?\d+)?|inf(?:inity)?|∞)[-)]?", re.IGNORECASE)
_STAMP = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}(?!\d{3}|,\d).*|\d{1,2}:\d\d.*|\d{1,2} ?[ap]m|\d{8}[T ]\d.*"
    r"|(?:[^\W\d]+[.,]* )?\d{1,4}\w{0,2}[-/. ]*[^\W\d]{3,9}[-/., ]*\d{2,4}(?:[T ,:]+\d.*)?"
    r"|(?:[^\W\d]+[.,]* )?[^\W\d]{3,9}[-/. ]+\d{1,2}\w{0,2}[-/, ]+\d{4}(?:[T ,]+\d.*)?",
    re.IGNORECASE,
)


class Kind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    STAMP = "stamp"
    WORD = "word"


def kind_of(cell: str) -> Kind:
    if cell.lower() in MISSING:
        return Kind.MISSING
    if cell.replace(".", "", 1).isdecimal():
        return Kind.NUMBER
    if len(cell) > 100:
        return Kind.WORD
    if _STAMP.fullmatch(cell):
        return Kind.STAMP
    plain = re.sub(DECORATION, "", unicodedata.normalize("NFKC", cell))
    return Kind.NUMBER if _NUMBER.fullmatch(plain) else Kind.WORD


def is_value(cell: str) -> bool:
    return kind_of(cell) in (Kind.NUMBER, Kind.STAMP)


def quoted(text: object, most: int = 60) -> str:
    """A user's text for a message: in quotes, on one line, short, and with no control codes."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[: most + 1])
    return f'"{shown[:most]}…"' if len(shown) > most else f'"{shown}"'


def quoted_list(names: list[str] | list[int | str], most: int = 6) -> str:
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")
