"""The axis of a curve as callers name it, and as commands and links spell it."""

from typing import Any

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.fuels import find_fuel, fuels_of
from pricing.grid.labels import listing
from pricing.scenarios import values
from pricing.scenarios.names import branch_rows, bus_numbers, unit_rows

Along = str | tuple[str, int | str]

LOAD, CARBON = "load", "carbon"
# The axes that name an element, and the scenario's keyword that each moves.
KEYWORDS = {
    "fixed_load": "fixed_loads",
    "unit_size": "unit_limits",
    "rating": "ratings",
    "offer": "offers",
    "fuel": "fuel_factors",
}
_LOOK_UP = {
    "fixed_load": bus_numbers,
    "unit_size": unit_rows,
    "offer": unit_rows,
    "rating": branch_rows,
}


def checked_along(case: Case, along: Any) -> Along:
    """With the element as its number, or its fuel as the edited case spells it."""
    if isinstance(along, str) and along in (LOAD, CARBON):
        return along
    is_pair = isinstance(along, tuple | list) and len(along) == 2 and isinstance(along[0], str)
    if not is_pair or along[0] not in KEYWORDS:
        raise InputError(
            f'There is no axis {values.shown(along)}. Use "load", "carbon", ("fixed_load", bus), '
            '("unit_size", unit), ("rating", branch), ("offer", unit) or ("fuel", name).'
        )
    kind, key = along
    if kind != "fuel":
        key = key if isinstance(key, str) else values.whole(key, f"The element of the axis {kind}")
        return kind, _LOOK_UP[kind](case, [key])[0]
    fuels = fuels_of(case.units)
    if (fuel := find_fuel(values.name(key, "The fuel"), fuels)) is None:
        remedy = f"Its fuels are {listing(fuels, 12)}" if fuels else "Give its units fuels"
        raise InputError(f"No unit of {case.name} has the fuel {values.shown(key)}. {remedy}.")
    return kind, fuel


def along_from_text(text: str) -> Along:
    """From "rating:6", or "offer:Brighton"."""
    kind, colon, key = (part.strip() for part in text.partition(":"))
    kind = kind.lower().replace("-", "_")
    if not (kind in KEYWORDS and key) and (colon or kind not in (LOAD, CARBON)):
        raise InputError(
            f"There is no axis {values.shown(text)}. Use load, fixed-load:BUS, unit-size:UNIT, "
            "rating:BRANCH, offer:UNIT, fuel:NAME or carbon."
        )
    is_number = kind != "fuel" and key.isascii() and key.isdecimal() and len(key) < 13
    return (kind, int(key) if is_number else key) if key else kind


def along_text(along: Along) -> str:
    return along if isinstance(along, str) else f"{along[0].replace('_', '-')}:{along[1]}"
