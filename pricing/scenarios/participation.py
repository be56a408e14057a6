"""Ready-made answers to "whose load grows?". Each gives the `participation` of a scenario."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, Literal, get_args

import numpy as np

from pricing.errors import InputError, one_of
from pricing.grid.arrays import Bools, Floats
from pricing.grid.case import Case
from pricing.grid.labels import listing
from pricing.scenarios import values

Region = Literal["area", "zone"]


def proportional() -> None:
    """Every load grows in proportion to itself. This is the default, and needs no weights."""


def equal(case: Case) -> dict[int, float]:
    """Each bus that has load takes the same share."""
    if not (case.buses.load > 0).any():
        raise InputError(f"No bus of {case.name} has load. Choose the buses whose load grows.")
    return _by_number(case, np.ones(len(case.buses)), case.buses.load > 0)


def by_region(case: Case, kind: Region, numbers: Iterable[int]) -> dict[int, float]:
    """Only the loads in these areas or zones grow, each in proportion to itself."""
    chosen, known = list(numbers), regions(case, kind)
    if not chosen:
        raise InputError(f"Choose at least one {kind} for the load to grow in.")
    if unknown := [number for number in chosen if number not in known]:
        raise InputError(
            f"{case.name} has no {kind} {listing(unknown)}. It has {listing(list(known), 10)}."
        )
    inside = np.isin(getattr(case.buses, kind), chosen) & (case.buses.load > 0)
    if not inside.any():
        raise InputError(f"There is no load in {kind} {listing(chosen)}. Choose another, or a bus.")
    return _by_number(case, case.buses.load, inside)


def one_bus(case: Case, number: int) -> dict[int, float]:
    case.bus_index(number)
    return {number: 1.0}


def regions(case: Case, kind: Region) -> dict[int, str]:
    """The case's areas or zones by number, each with a label: "Area 2 (North)"."""
    names = case.area_names if kind == "area" else case.zone_names
    return {
        number: f"{kind.title()} {number}" + (f" ({names[number]})" if names.get(number) else "")
        for number in np.unique(getattr(case.buses, kind)).tolist()
    }


def nearest_preset(case: Case, weights: Mapping[int, float]) -> dict[str, Any]:
    """The weights as a preset and the exceptions to it, in which None stands for no weight."""
    buses = [case.bus_index(number) for number in weights]
    presets: list[dict[str, Any]] = [{"like": "load"}, {"like": "equal"}]
    for kind in get_args(Region):
        presets.append({"like": kind, "in": np.unique(getattr(case.buses, kind)[buses]).tolist()})
    found = []
    for preset in presets:
        with suppress(InputError):
            usual = from_preset(case, preset)
            differing = (b for b in sorted({*usual, *weights}) if usual.get(b) != weights.get(b))
            found.append(preset | {"except": {bus: weights.get(bus) for bus in differing}})
    return min(found, key=lambda preset: len(preset["except"]))


def from_preset(case: Case, preset: Mapping[str, Any]) -> dict[int, float]:
    """The weights that `nearest_preset` stands for."""
    like = one_of(preset["like"], ("load", "equal", "area", "zone"), "The weights' preset")
    if like == "load":
        usual = _by_number(case, case.buses.load, case.buses.load != 0)
    elif like == "equal":
        usual = equal(case)
    else:
        listed = values.items(preset.get("in"), f"The preset's {like}s", "[1, 2]")
        numbers = [values.whole(each, f"The preset's {like}") for each in listed]
        usual = by_region(case, "area" if like == "area" else "zone", numbers)
    exceptions = values.pairs(preset.get("except"), "The preset's exceptions", "{bus: weight}")
    return {bus: weight for bus, weight in (usual | dict(exceptions)).items() if weight is not None}


def _by_number(case: Case, weights: Floats, chosen: Bools) -> dict[int, float]:
    return dict(zip(case.buses.number[chosen].tolist(), weights[chosen].tolist(), strict=True))
