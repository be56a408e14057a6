"""A scenario's changes in words."""

import math
from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import islice
from typing import Any

from pricing.grid.labels import branch_label, bus_title_by_number, listing, unit_label
from pricing.scenarios.definition import LISTED_BRANCHES
from pricing.scenarios.elements import new_by_row
from pricing.scenarios.scenario import Scenario

_MOST = 5  # elements named in one line


def describe(scenario: Scenario) -> list[str]:
    """A line of plain text for each kind of change. It is empty for the case as it stands."""
    kinds = _load_lines, _equipment_lines, _fuel_lines, _hourly_lines, _rule_lines
    return [line for lines in kinds for line in lines(scenario)]


def _load_lines(scenario: Scenario) -> Iterator[str]:
    case = scenario.case
    bus = partial(bus_title_by_number, case)

    if weights := scenario.participation:
        total = sum(weights.values())
        largest = sorted(filter(weights.get, weights), key=lambda number: -weights[number] / total)
        yield from _line(
            "Load growth", largest, lambda n: f"{100 * weights[n] / total:.3g}% at {bus(n)}"
        )
    loads, fixed = scenario.loads, scenario.fixed_loads
    yield from _line("Base load", loads, lambda n: f"{_mw(loads[n])} at {bus(n)}")
    yield from _line("Fixed load", fixed, lambda n: f"{_mw(fixed[n])} at {bus(n)}")


def _equipment_lines(scenario: Scenario) -> Iterator[str]:
    case = scenario.edited_case

    def unit(row: int) -> str:
        return unit_label(case, row - 1)

    def branch(row: int) -> str:
        return branch_label(case, row - 1)

    def placed(row: int) -> str:
        where = f" (unit {row}, bus {units[row][0]})" if row in scenario.unit_names else ""
        return unit(row) + where

    def rerated(row: int) -> str:
        old, new = branches[row][3] if row in branches else own_ratings[row - 1], ratings[row]
        if math.isinf(old) or math.isinf(new) or old == new:
            return f"{branch(row)} {_rated(new)}"
        return f"{branch(row)} {'raised' if new > old else 'lowered'} from {old:,.8g} to {_mw(new)}"

    units, branches = new_by_row(scenario, "unit"), new_by_row(scenario, "branch")
    own_ratings = scenario.case.branches.rating
    limits, ratings, offers = scenario.unit_limits, scenario.ratings, scenario.offers
    yield from _line(
        "New unit", units, lambda r: f"{placed(r)} with {_mw(units[r][1])} at {_price(units[r][2])}"
    )
    yield from _line(
        "New branch",
        branches,
        lambda r: f"{branch(r)} with x = {branches[r][2]:g} pu, {_rated(branches[r][3])}",
    )
    yield from _line("Branch put in service", scenario.branches_in_service, branch)
    yield from _line("Unit put in service", scenario.units_in_service, unit)
    yield from _line("Branch out", scenario.branch_outages, branch)
    yield from _line("Unit out", scenario.unit_outages, unit)
    yield from _line("Rating", ratings, rerated)
    yield from _line("Unit limits", limits, lambda r: f"{unit(r)} {_between(*limits[r])}")
    yield from _line("Offer", offers, lambda r: f"{unit(r)} {_offer(offers[r])}")
    for kind, names, new in (
        ("unit", scenario.unit_names, units),
        ("branch", scenario.branch_names, branches),
    ):
        named = [f"{kind} {row} is {name}" for row, name in names.items() if row not in new]
        yield from _line(f"{kind.title()} name", named, str)
    if scenario.contingencies == LISTED_BRANCHES:
        yield f"Must survive the loss of: any of the {len(case._contingencies):,} listed branches"
    elif isinstance(scenario.contingencies, str):
        yield "Must survive the loss of: any one branch"
    else:
        yield from _line("Must survive the loss of", scenario.contingencies, branch)
    if isinstance(costs := scenario.reactive_cost, str):
        yield "Reactive cost: each unit's quadratic active coefficient"
    else:
        yield from _line("Reactive cost", costs, lambda r: f"{unit(r)} at {costs[r]:g}·Q² $/h")


def _fuel_lines(scenario: Scenario) -> Iterator[str]:
    def named(key: int | str) -> str:
        return key if isinstance(key, str) else unit_label(scenario.edited_case, key - 1)

    fuels, factors, rates = scenario.fuels, scenario.fuel_factors, scenario.emission_rates
    yield from _line("Fuel", fuels, lambda row: f"{named(row)} is {fuels[row]}")
    yield from _line("Fuel factor", factors, lambda fuel: f"{fuel} × {factors[fuel]:,.8g}")
    yield from _line("Emission rate", rates, lambda key: f"{named(key)} at {rates[key]:g} t/MWh")
    if scenario.carbon_price:
        yield f"Carbon price: {scenario.carbon_price:,.8g} $/t"


def _hourly_lines(scenario: Scenario) -> Iterator[str]:
    def unit(row: int) -> str:
        return unit_label(scenario.edited_case, row - 1)

    def store(given: tuple[int, float, float, float]) -> str:
        bus, power, energy, efficiency = given
        where = bus_title_by_number(scenario.case, bus)
        return f"{_mw(power)} with {energy:,.8g} MWh at {where} ({100 * efficiency:g}% round trip)"

    starts, stops, times = scenario.start_costs, scenario.stop_costs, scenario.minimum_times
    yield from _line("Start cost", starts, lambda row: f"{unit(row)} at {starts[row]:,.8g} $")
    yield from _line("Stop cost", stops, lambda row: f"{unit(row)} at {stops[row]:,.8g} $")
    yield from _line(
        "Minimum times", times, lambda r: f"{unit(r)} {times[r][0]:,} h up, {times[r][1]:,} h down"
    )
    yield from _line("Storage, idle except over hours", scenario.storage, store)


def _rule_lines(scenario: Scenario) -> Iterator[str]:
    interfaces = scenario.interfaces
    yield from _line("Interface", interfaces, lambda n: f"{n} {_between(*interfaces[n][1:])}")
    if scenario.shortage_price:
        yield f"Shortage price: {_price(scenario.shortage_price)}"
    if scenario.overload_price:
        yield f"Overload price: {_price(scenario.overload_price)}"
    if band := scenario.voltage_band:
        yield f"Voltage band: {band[0]:g} to {band[1]:g} pu"
    yield from _line("Hub", scenario.hubs, str)


def _line(title: str, keys: Collection[Any], phrase: Callable[[Any], str]) -> Iterator[str]:
    phrases = [phrase(key) for key in islice(keys, _MOST)]
    if phrases:
        yield f"{title}: {listing(phrases + [''] * (len(keys) - _MOST), _MOST)}"


def _mw(power: float) -> str:
    return f"{power:,.8g} MW"


def _price(price: float) -> str:
    return f"{price:,.8g} $/MWh"


def _rated(rating: float) -> str:
    return "unlimited" if math.isinf(rating) else f"rated {_mw(rating)}"


def _between(low: float, high: float) -> str:
    if math.isinf(low):
        return "unlimited" if math.isinf(high) else f"at most {_mw(high)}"
    return f"at least {_mw(low)}" if math.isinf(high) else f"from {low:,.8g} to {_mw(high)}"


def _offer(offer: Any) -> str:
    if not isinstance(offer, tuple):
        return f"at {_price(offer)}"
    total = _mw(sum(size for size, _ in offer))
    if len(offer) == 1:
        return f"with {total} at {_price(offer[0][1])}"
    return f"with {total} in {len(offer)} blocks from {offer[0][1]:,.8g} to {_price(offer[-1][1])}"
