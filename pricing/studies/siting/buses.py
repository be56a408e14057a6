"""Which buses to screen."""

from collections.abc import Iterable
from numbers import Real

import numpy as np

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.labels import listing
from pricing.scenarios import values
from pricing.scenarios.names import bus_numbers

Buses = Iterable[int | str] | None
Numbers = float | Iterable[float] | None

_SAME_KV = 0.005


def chosen_buses(case: Case, buses: Buses, kv: Numbers, areas: Numbers) -> list[int]:
    """The numbers of the buses that meet every choice that is given."""
    wanted = np.ones(len(case.buses), dtype=bool)
    for given, column, keyword, words in (
        (kv, case.buses.base_kv, "kv", "at {:g} kV. Its voltages are"),
        (areas, case.buses.area, "areas", "in area {:g}. Its areas are"),
    ):
        if given is None:
            continue
        listed = [given] if isinstance(given, Real) else values.items(given, keyword, "[1, 2]")
        found = np.zeros(len(wanted), dtype=bool)
        for each in listed:
            matches = np.abs(column - values.number(each, f"A value in {keyword}")) < _SAME_KV
            if not matches.any():
                known = listing([f"{value:g}" for value in np.unique(column)], 15)
                raise InputError(f"{case.name} has no bus {words.format(each)} {known}.")
            found |= matches
        wanted &= found
    if buses is None:
        return case.buses.number[wanted].tolist()
    numbers = dict.fromkeys(bus_numbers(case, values.items(buses, "buses", "[2, 4]")))
    return [number for number in numbers if wanted[case.bus_index(number)]]
