"""From the names that people type, or use in their tables, to bus numbers and rows."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.fuels import find_fuel, fuels_of, plain_fuel
from pricing.grid.labels import listing
from pricing.scenarios import values

Key = TypeVar("Key")
Value = TypeVar("Value")


def bus_numbers(case: Case, keys: Iterable[int | str]) -> list[int]:
    """Each key is a bus's number or its name. A number wins over a name that looks like one."""
    return _resolved(case, "bus", case.buses.number.tolist(), case.buses.name, keys)


def unit_rows(case: Case, keys: Iterable[int | str]) -> list[int]:
    """Each key is a unit's row or its name. Pass `scenario.edited_case` to include new units."""
    return _resolved(case, "unit", range(1, len(case.units) + 1), case.units.name, keys)


def branch_rows(case: Case, keys: Iterable[int | str]) -> list[int]:
    return _resolved(case, "branch", range(1, len(case.branches) + 1), case.branches.name, keys)


def by_bus_number(case: Case, table: Mapping[Any, Value]) -> dict[int, Value]:
    return _rekeyed("bus", bus_numbers(case, table.keys()), table)


def by_unit_row(case: Case, table: Mapping[Any, Value]) -> dict[int, Value]:
    return _rekeyed("unit", unit_rows(case, table.keys()), table)


def by_branch_row(case: Case, table: Mapping[Any, Value]) -> dict[int, Value]:
    return _rekeyed("branch", branch_rows(case, table.keys()), table)


def by_fuel(case: Case, table: Mapping[str, Value]) -> dict[str, Value]:
    """A fuel that no unit has is kept, for the scenario to judge."""
    fuels = fuels_of(case.units)
    return _rekeyed("fuel", [find_fuel(name, fuels) or plain_fuel(name) for name in table], table)


def _rekeyed(kind: str, numbers: list[Key], table: Mapping[Any, Value]) -> dict[Key, Value]:
    found: dict[Key, Value] = {}
    for number, (key, value) in zip(numbers, table.items(), strict=True):
        if number in found:
            raise InputError(
                f"{kind.title()} {number} is given twice, once as {key}. Give it once."
            )
        found[number] = value
    return found


def _resolved(
    case: Case, kind: str, numbers: Sequence[int], names: Sequence[str], keys: Iterable[int | str]
) -> list[int]:
    named = defaultdict(list)
    for number, name in zip(numbers, names, strict=True):
        if name:
            named[_folded(name)].append(number)
    numbered = {str(number): [number] for number in numbers}
    found = []
    for key in keys:
        text = _folded(key)
        digits = text.removeprefix(kind).lstrip(" _#0").removesuffix(".0")
        matches = numbered.get(text) or named.get(text) or numbered.get(digits)
        if not matches:
            nearest = get_close_matches(text, named, n=1)
            remedy = f"Use a {kind} from {min(numbers, default=0)} to {max(numbers, default=0)}."
            if nearest and not text.isdigit():
                remedy = f"Did you mean {names[numbers.index(named[nearest[0]][0])]}?"
            shown = text[:30] if text.isdigit() else values.shown(key)
            raise InputError(f"{case.name} has no {kind} {shown}. {remedy}")
        if len(matches) > 1:
            raise InputError(
                f"The {kind} name {values.shown(key)} is shared by {listing(matches)}. "
                "Use the number instead."
            )
        found.append(matches[0])
    return found


def _folded(key: object) -> str:
    return " ".join(str(key).split()).casefold()
