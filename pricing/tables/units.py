"""Units of power, energy and price, as headings and titles spell them."""

import re
import unicodedata
from typing import NamedTuple

# Powers of ten.
_PREFIXES = {"k": 3, "m": 6, "g": 9, "к": 3, "м": 6, "г": 9, "千": 3, "兆": 6, "吉": 9}
_SCALES = {"ten": 1, "hundred": 2, "thousand": 3, "million": 6, "'000": 3, "000s": 3}
_SCALES |= {"tsd": 3, "mio": 6, "тыс": 3, "млн": 6}
_SCALES |= dict(zip("十百千万萬亿億", (1, 2, 3, 4, 4, 8, 8), strict=True))
_NAMES = {-6: "W", -3: "kW", 0: "MW", 3: "GW"}

_ALONE = r"(?:(?<![^\W_])|(?<=[\u3040-\u9fff]))"  # Chinese and Japanese leave no space
_POWER_OF_TEN = r"10(?:\^[1-9]|[³⁴⁶]|0{0,8})"
# A bare number is no scale, since "Wind (100 MW)" gives a size.
_SCALE = (
    r"(?:(?:(?:ten|hundred|100?) )?(?:thousand|million|tsd|mio|тыс|млн)(?:s of|s|\.)?|'000s?|000s"
    rf"|(?<=[(\[])[x×] ?{_POWER_OF_TEN}|10(?:\^[1-9]|[³⁴⁶])|[十百千万萬亿億]{{1,3}})"
)
_WATTS = r"(?:[kmg]w|(?:kilo|mega|giga)watts?|[кмг]вт|[千兆吉]瓦)"
_HOURS = r"(?:[·⋅*-]?(?:hrs?|h|ч)|[- ]?hours?|[时時])"
_UNIT = re.compile(
    rf"{_ALONE}(?:in\s+)?(?P<scale>{_SCALE} ?)?(?P<watts>{_WATTS})"
    rf"(?:(?P<hours>{_HOURS})|(?-i:el?))?(?![^\W_])"
    r"|(?<=[(\[])(?:w(?P<watt_hours>h)?|(?-i:watts))(?=[)\]])",
    re.IGNORECASE,
)
# "PricePerkWh" is a price, but "Cooper kWh" is not.
_PER = r"(?:/|(?:(?<![^\W\d_])|(?-i:(?=Pe))|(?<=price|cents)|(?<=cost)|(?<=usd|eur|gbp))per)"
_PRICE_UNIT = re.compile(
    rf"(?:[$€£¢]|usd|eur|gbp|ct|cents?)?\s*{_PER}[\s_]*({_WATTS}){_HOURS}", re.IGNORECASE
)
_BARE_FACTOR = re.compile(rf"[(\[] ?10+ ?{_WATTS}|{_WATTS}{_HOURS}? ?[x×*/] ?10+\b", re.IGNORECASE)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class PowerUnit(NamedTuple):
    exponent: int = 0  # it is 10 to this power MW, or MWh
    is_energy: bool = False

    @property
    def mw(self) -> float:
        return 10.0**self.exponent

    def __str__(self) -> str:
        return _NAMES.get(self.exponent, f"units of {self.mw:,.12g} MW") + "h" * self.is_energy


MW = PowerUnit()


def power_unit(name: str) -> PowerUnit | None:
    """The unit of power or energy in a name. Prices have none."""
    text = re.sub(r"(?<=[a-z])(?=[kKMG]W)", " ", name.translate(_FULL_WIDTH))
    # The last wins, so a unit in brackets beats a zone that happens to be called GW.
    if not (found := [*_UNIT.finditer(_PRICE_UNIT.sub("", text))]):
        return None
    unit = found[-1]
    exponent = _exponent(unit["scale"] or "") + (_prefix(unit["watts"]) if unit["watts"] else 0)
    return PowerUnit(exponent - 6, bool(unit["hours"] or unit["watt_hours"]))


def _prefix(watts: str) -> int:
    return _PREFIXES[watts[0].lower()]


def _exponent(scale: str) -> int:
    """The power of ten in "ten thousand", "10 thousand", "x1000" or "10^4"."""
    spelt = sum(_SCALES[word] for word in re.findall("|".join(_SCALES), scale.lower()))
    if not (figures := re.search(_POWER_OF_TEN, scale)):
        return spelt
    last = figures[0][-1]
    return spelt + (unicodedata.digit(last) or figures[0].count("0"))


def has_bare_factor(name: str) -> bool:
    """As in "(10 MW)", which may be a size, or "MW x 10", which may have been done or be to do."""
    return bool(_BARE_FACTOR.search(name.translate(_FULL_WIDTH)))


def to_price_per_mwh(name: str) -> float:
    """The factor that turns a column in $/kWh or cents/kWh into $/MWh."""
    if _PREFIXES["k"] not in map(_prefix, _PRICE_UNIT.findall(name.translate(_FULL_WIDTH))):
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
    return " ".join(re.sub(r"[(（]\s*[)）]|\[\s*\]", " ", bare).split()).strip("_,-/ ") or name
