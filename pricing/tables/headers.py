"""What column names say: their words, their units, and the element that they name."""

import re
import unicodedata
from functools import lru_cache

Label = int | str


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_TO_MW = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_UNIT = re.compile(
    r"(?<![^\W_])(?:(?:in\s+)?[kmg]wh?|(?:kilo|mega|giga)watts?(?:[- ]?hours?)?)(?![^\W_])"
    r"|(?<=[(\[])wh?(?=[)\]])",
    re.IGNORECASE,
)
_PRICE_UNIT = re.compile(r"(?:[$€£¢]|usd|eur|gbp|ct|cents?)?\s*(?:/|per[ _])\s*[kmg]wh", re.I)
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


def power_unit(name: str) -> str | None:
    """The unit of power or energy in a name, such as "kw" or "mwh". Prices have none."""
    text = _PRICE_UNIT.sub("", re.sub(r"(?<=[a-z])(?=[KMG]W)", " ", name))
    # A unit in brackets wins over a zone that happens to be called GW.
    found = [match[0].lower().removeprefix("in").strip() for match in _UNIT.finditer(text)]
    return found[-1][0].strip("w") + "w" + "h" * ("h" in found[-1]) if found else None


def to_mw(unit: str | None) -> float:
    return _TO_MW[unit.removesuffix("h")] if unit else 1.0


def to_price_per_mwh(name: str) -> float:
    """The factor that turns a column in $/kWh or cents/kWh into $/MWh."""
    if not re.search(r"(/|per)[ _]*kwh", name, re.IGNORECASE):
        return 1.0
    return 10.0 if re.search(r"(¢|\b(c|ct|cents?))[ _]*(/|per)", name, re.IGNORECASE) else 1000.0


def is_unit(text: str) -> bool:
    """Whether a cell is nothing but a unit, as in a row of units below the header."""
    bare = _UNIT.sub("", _PRICE_UNIT.sub("", text)).strip("()[] ").lower()
    return bare in {"", "-", "%", "h", "$", "°c", "°f", "deg", "utc", "mvar"} or bool(
        re.fullmatch(r"(?:(?:yy|yyyy|mm|dd|hh|ss)[-/.: ]*)+", bare)
    )


def without_unit(name: str) -> str:
    bare = _UNIT.sub("", _PRICE_UNIT.sub("", name))
    if bare == name:
        return name
    return " ".join(re.sub(r"\(\s*\)|\[\s*\]", " ", bare).split()).strip("_,-/ ") or name


def as_label(text: str) -> Label:
    """The number in "4", "4.0", "Bus 4" or "unit_4", and otherwise the name as it stands."""
    found = _NUMBERED.fullmatch(text.lower())
    return int(found[1]) if found else text
