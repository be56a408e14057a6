"""What column names say: their words, and the element that they name."""

import re
import unicodedata
from functools import lru_cache

Label = int | str


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_NUMBERED = re.compile(
    r"(?:(?:bus|node|unit|gen|generator|branch|line)[ _#-]*)?(\d{1,15})(?:[.,]0{1,2})?"
)

ELEMENT_WORDS = vocabulary("bus node busbar knoten unit gen generator plant branch line row")
_PLACE_WORDS = vocabulary("zone area region location country ba respondent subregion subba")
KEY_WORDS = ELEMENT_WORDS | _PLACE_WORDS
_COMMON_WORDS = KEY_WORDS | vocabulary(
    "date time timestamp datetime hour period day datum zeit uhrzeit load demand last mw kw gw "
    "weight factor share participation price offer name x y lon lat longitude latitude min max "
    "start end kind value fuel genfuel carrier"
)


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The lower-case words of a name, however they are joined: HourEnding, hour_ending."""
    name = re.sub(r"[kMG]Wh?(?![a-z])|MV[Aa][Rr]", lambda unit: f" {unit[0].lower()} ", name)
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W\d_]+|\d+|[$€£%°#]", plain.lower()))


def folded(name: str) -> str:
    return " ".join(name.casefold().split())


def mentions(name: str, known: frozenset[str]) -> bool:
    return not known.isdisjoint(words(name))


def is_common_heading(name: str) -> bool:
    return len(words(name)) <= 4 and mentions(name, _COMMON_WORDS)


def as_label(text: str) -> Label:
    """The number in "4", "4.0", "Bus 4" or "unit_4", and otherwise the name as it stands."""
    found = _NUMBERED.fullmatch(text.lower())
    return int(found[1]) if found else text
