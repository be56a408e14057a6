"""Applying a scenario to its case, which gives the plain network that solvers take."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.grid.case import Branches, Buses, Case, Offers, Store, Units
from pricing.grid.fuels import emission_notes, emission_rates
from pricing.grid.labels import branch_label, listing, unit_label
from pricing.grid.network import Interface, Network, build_network
from pricing.grid.notes import StandingNote, without_standing_note
from pricing.grid.readers.tables import TIE_REACTANCE
from pricing.grid.user_limits import with_case_limits
from pricing.scenarios.definition import ALL_BRANCHES, LIKE_ACTIVE, LISTED_BRANCHES, Definition
from pricing.tables.fuels import HIGHEST_LIKELY_RATE

# A new unit's reactive limits, as a share of its capacity: a power factor of 0.9.
NEW_UNIT_REACTIVE_SHARE = 0.484

Table = TypeVar("Table", Units, Branches, Offers)


def to_network(scenario: Definition, case: Case) -> Network:
    """`case` is the scenario's edited case."""
    weights = scenario.participation
    network = build_network(
        case,
        participation=None if weights is None else _by_bus(case, weights),
        fixed_load=_by_bus(case, scenario.fixed_loads),
        shortage_price=scenario.shortage_price,
        overload_price=scenario.overload_price,
        contingencies=_contingencies(case, scenario.contingencies),
        interfaces=tuple(
            Interface(name, {row - 1: weight for row, weight in rows.items()}, low, high)
            for name, (rows, low, high) in scenario.interfaces.items()
        ),
        notes=tuple(_price_notes(scenario, case)),
        carbon_price=scenario.carbon_price,
        storage=tuple(
            Store(f"Store {number}", case.bus_index(bus), *sizes)
            for number, (bus, *sizes) in enumerate(scenario.storage, start=1)
        ),
    )
    if scenario.carbon_price:  # then every price rests on the rates
        network = replace(network, notes=(*network.notes, *emission_notes(network)))
    return with_case_limits(network)


def other_notes(scenario: Definition, case: Case) -> Iterator[str]:
    """Like the network's notes, on the edits that move no DC price. `case` is the edited case."""
    if not isinstance(scenario.reactive_cost, str):
        yield from _out_of_service(case, "unit", scenario.reactive_cost, "reactive cost")
    for name, weights in scenario.hubs.items():
        yield from negative_sum_notes(weights, f"The weights of {name}")


def _price_notes(scenario: Definition, case: Case) -> Iterator[str]:
    """Edits that may not do what was meant. Results hold these, so each is in the price key."""
    yield from _out_of_service(case, "unit", scenario.offers, "offer")
    yield from _out_of_service(case, "unit", scenario.unit_limits, "limits")
    yield from _out_of_service(case, "branch", scenario.ratings, "rating")
    yield from negative_sum_notes(scenario.participation or {}, "The participation weights")
    yield from _rate_notes(scenario, case)
    if scenario.contingencies == LISTED_BRANCHES and (units := case._unit_contingencies):
        yield f"The case's contingency list also has {units:,} unit outages, which are left out."
    put_in = _indices(scenario.branches_in_service)
    if ties := [branch_label(case, at) for at in put_in if case.branches.x[at] == TIE_REACTANCE]:
        yield f"The case gives no reactance for {listing(ties)}, so each is a bus tie of 1e-6 pu."


def _rate_notes(scenario: Definition, case: Case) -> Iterator[str]:
    rates, own = scenario.emission_rates, scenario.case.units
    if idle := [key for key in rates if isinstance(key, str) and key not in case.units.fuel]:
        yield f"The emission rates name {listing(idle)}, which no unit has as its fuel."
    if (highest := max(rates.values(), default=0)) > HIGHEST_LIKELY_RATE:
        yield f"An emission rate of {highest:,g} t/MWh is far above any fuel's. Is it in kg/MWh?"
    kept = [
        unit_label(case, row - 1)
        for row, fuel in scenario.fuels.items()
        if row <= len(own) and own.fuel[row - 1] not in ("", fuel)
        if not (np.isnan(own.emission_rate[row - 1]) or row in rates or fuel in rates)
    ]
    if kept:
        yield f"The case's emission rate still holds for {listing(kept)}, despite the new fuel."


def _out_of_service(case: Case, kind: str, rows: Iterable[int], edited: str) -> Iterator[str]:
    table, label = (case.units, unit_label) if kind == "unit" else (case.branches, branch_label)
    if out := [label(case, row - 1) for row in rows if not table.in_service[row - 1]]:
        verb, whose = ("is", "its") if len(out) == 1 else ("are", "their")
        yield f"{listing(out)} {verb} out of service, so editing {whose} {edited} has no effect."


def negative_sum_notes(weights: Mapping[int, float], what: str) -> Iterator[str]:
    if sum(weights.values()) < 0:
        yield (
            f"{what} have a negative sum. They are divided by it, so each counts with the "
            "opposite sign."
        )


def edit_case(scenario: Definition) -> Case:
    """The case with the scenario's edits. A table that nothing touches is shared, not copied."""
    case = scenario.case
    buses, units, branches = _buses(scenario), _units(scenario), _branches(scenario)
    if buses is case.buses and units is case.units and branches is case.branches:
        return case
    if 2 * len(scenario.loads) > np.count_nonzero(case.buses.load):  # it is another hour now
        case = without_standing_note(case, StandingNote)
    # The edited case is no longer what the catalogue or the file holds.
    unsourced: dict[str, Any] = {"catalogue_name": None, "file_name": None, "file_bytes": None}
    return replace(case, buses=buses, units=units, branches=branches, **unsourced)


def _buses(scenario: Definition) -> Buses:
    buses = scenario.case.buses
    if scenario.loads:
        load = buses.load.copy()
        load[_bus_indices(scenario.case, list(scenario.loads))] = list(scenario.loads.values())
        growth = np.divide(load, buses.load, out=np.ones(len(load)), where=buses.load != 0)
        buses = replace(buses, load=load, reactive_load=buses.reactive_load * growth)
    if scenario.voltage_band:
        low, high = (np.full(len(buses), limit) for limit in scenario.voltage_band)
        buses = replace(buses, v_min=low, v_max=high)
    return buses


def _units(scenario: Definition) -> Units:
    units = scenario.case.units
    if scenario.new_units:
        units = _with_new_units(scenario.case, scenario.new_units)
    if scenario.offers or scenario.unit_limits:
        units = _with_offers_and_limits(units, scenario.offers, scenario.unit_limits)
    if scenario.reactive_cost:
        units = replace(units, reactive_offers=_reactive_offers(units, scenario.reactive_cost))
    if scenario.fuels or scenario.emission_rates:
        units = _with_fuels(units, scenario.fuels, scenario.emission_rates)
    if scenario.fuel_factors or scenario.carbon_price:
        units = replace(units, offers=_with_fuel_and_carbon_costs(units, scenario))
    if scenario.start_costs or scenario.stop_costs or scenario.minimum_times:
        units = _with_commitment_data(units, scenario)
    units = _named(units, scenario.unit_names)
    return _switched(units, scenario.units_in_service, scenario.unit_outages)


def _branches(scenario: Definition) -> Branches:
    branches = scenario.case.branches
    if scenario.new_branches:
        branches = _with_new_branches(scenario.case, scenario.new_branches)
    if scenario.ratings:
        branches = _with_ratings(branches, scenario.ratings)
    branches = _named(branches, scenario.branch_names)
    return _switched(branches, scenario.branches_in_service, scenario.branch_outages)


def _with_new_units(case: Case, new: Sequence[tuple[int, float, float]]) -> Units:
    numbers, size, price = (np.array(column) for column in zip(*new, strict=True))
    units, count = case.units, len(new)
    return replace(
        _extended(
            units,
            count,
            bus=_bus_indices(case, numbers.tolist()),
            bus_number=numbers,
            in_service=True,
            p_min=0,
            p_max=size,
            q_min=-NEW_UNIT_REACTIVE_SHARE * size,
            q_max=NEW_UNIT_REACTIVE_SHARE * size,
        ),
        name=units.name + ("",) * count,
        offers=_extended(units.offers, count, constant=0, linear=price, quadratic=0),
        reactive_offers=_extended(units.reactive_offers, count, constant=0, linear=0, quadratic=0),
    )


def _with_new_branches(case: Case, new: Sequence[tuple[int, int, float, float]]) -> Branches:
    first, second, x, rating = zip(*new, strict=True)
    branches = _extended(
        case.branches,
        len(new),
        from_bus=_bus_indices(case, first),
        to_bus=_bus_indices(case, second),
        from_number=first,
        to_number=second,
        in_service=True,
        r=0,
        x=x,
        charging=0,
        tap=1,
        shift=0,
        rating=rating,
        emergency_rating=rating,
        angle_min=-np.inf,
        angle_max=np.inf,
    )
    return replace(branches, name=branches.name + ("",) * len(new))


def _with_offers_and_limits(
    units: Units, offers: Mapping[int, Any], limits: Mapping[int, tuple[float, float]]
) -> Units:
    p_min, p_max = units.p_min.copy(), units.p_max.copy()
    for row, (low, high) in limits.items():
        p_min[row - 1], p_max[row - 1] = low, high
    prices, piecewise = {}, {}
    for row, offer in offers.items():
        if not isinstance(offer, tuple):
            prices[row] = offer
            continue
        size, price = np.array(offer).T
        offered = max(size.sum(), p_min[row - 1])  # they differ by rounding at most
        p_max[row - 1] = min(offered, limits[row][1]) if row in limits else offered
        prices[row] = price[0] if len(offer) == 1 else 0.0
        if len(offer) > 1:
            corners = np.column_stack([size, size * price]).cumsum(axis=0)
            piecewise[row - 1] = np.vstack([[0.0, 0.0], corners])
    costs = _with_costs(units.offers, "linear", prices)
    costs = replace(costs, piecewise={**costs.piecewise, **piecewise})
    # The scenario's limits, and the size of its blocks, hold in every hour.
    sized = [*limits, *(row for row, offer in offers.items() if isinstance(offer, tuple))]
    return replace(
        units,
        p_min=p_min,
        p_max=p_max,
        offers=costs,
        capacity=_with_rows(units.capacity, dict.fromkeys(sized, np.nan)),
        must_take=_with_rows(units.must_take, dict.fromkeys(limits, False)),
    )


def _with_commitment_data(units: Units, scenario: Definition) -> Units:
    times = scenario.minimum_times
    decided = dict.fromkeys([*scenario.start_costs, *scenario.stop_costs, *times], False)
    return replace(
        units,
        must_run=_with_rows(units.must_run, decided),
        start_cost=_with_rows(units.start_cost, scenario.start_costs),
        stop_cost=_with_rows(units.stop_cost, scenario.stop_costs),
        min_up=_with_rows(units.min_up, {row: up for row, (up, _) in times.items()}),
        min_down=_with_rows(units.min_down, {row: down for row, (_, down) in times.items()}),
    )


def _with_rows(column: Any, by_row: Mapping[int, Any]) -> Any:
    edited = column.copy()
    edited[_indices(list(by_row))] = list(by_row.values())
    return edited


def _with_fuels(units: Units, fuels: Mapping[int, str], rates: Mapping[Any, float]) -> Units:
    fuel = tuple(fuels.get(row, own) for row, own in enumerate(units.fuel, start=1))
    rate = [
        rates.get(row, rates.get(name, own))
        for row, (name, own) in enumerate(zip(fuel, units.emission_rate, strict=True), start=1)
    ]
    return replace(units, fuel=fuel, emission_rate=np.array(rate))


def _with_fuel_and_carbon_costs(units: Units, scenario: Definition) -> Offers:
    """A quadratic offer is shifted and not scaled, so that only linear terms move with a factor."""
    offers, own = units.offers, scenario.case.units
    factor = np.array([scenario.fuel_factors.get(fuel, 1.0) for fuel in units.fuel])
    # A unit with no rate cannot run: `Network.require_priceable` sees to that.
    carbon = scenario.carbon_price * np.nan_to_num(emission_rates(units))
    midway = np.pad((own.p_min + own.p_max) / 2, (0, len(scenario.new_units)))
    linear = factor * offers.linear + (factor - 1) * 2 * offers.quadratic * midway + carbon
    piecewise = {}
    for unit, points in offers.piecewise.items():
        power, cost = points.T
        piecewise[unit] = np.column_stack([power, factor[unit] * cost + carbon[unit] * power])
        linear[unit] = 0.0
    return Offers(factor * offers.constant, linear, offers.quadratic, piecewise)


def _reactive_offers(units: Units, given: Any) -> Offers:
    if given == LIKE_ACTIVE:
        given = dict(enumerate(np.nan_to_num(units.offers.quadratic).tolist(), start=1))
    return _with_costs(units.reactive_offers, "quadratic", given)


def _with_costs(offers: Offers, term: str, by_row: Mapping[int, float]) -> Offers:
    """Offers in which each given unit's whole cost is one term."""
    edited = _indices(list(by_row))
    terms = {name: getattr(offers, name).copy() for name in ("constant", "linear", "quadratic")}
    for name, column in terms.items():
        column[edited] = list(by_row.values()) if name == term else 0.0
    kept = {unit: points for unit, points in offers.piecewise.items() if unit + 1 not in by_row}
    return Offers(**terms, piecewise=kept)


def _with_ratings(branches: Branches, ratings: Mapping[int, float]) -> Branches:
    edited, new = _indices(list(ratings)), np.array(list(ratings.values()))
    rating, emergency = branches.rating.copy(), branches.emergency_rating.copy()
    limited = np.isfinite(rating[edited])
    headroom = np.divide(emergency[edited], rating[edited], out=np.ones(len(new)), where=limited)
    rating[edited], emergency[edited] = new, new * headroom
    return replace(branches, rating=rating, emergency_rating=emergency)


def _contingencies(case: Case, given: Any) -> Ints:
    branches, given = case.branches, case._contingencies if given == LISTED_BRANCHES else given
    listed = np.arange(len(branches)) if given == ALL_BRANCHES else _indices(given)
    return listed[branches.in_service[listed]]


def _named(table: Any, names: Mapping[int, str]) -> Any:
    if not names:
        return table
    return replace(table, name=tuple(names.get(row, own) for row, own in enumerate(table.name, 1)))


def _switched(table: Any, on: Sequence[int], off: Sequence[int]) -> Any:
    if not on and not off:
        return table
    in_service = table.in_service.copy()
    in_service[_indices(on)] = True
    in_service[_indices(off)] = False
    return replace(table, in_service=in_service)


def _extended(table: Table, count: int, **added: Any) -> Table:
    """The table with `count` more rows. Each keyword gives a column's new value or values."""
    columns: dict[str, Any] = {}
    for name, new in added.items():
        old = getattr(table, name)
        columns[name] = np.concatenate([old, np.broadcast_to(new, count).astype(old.dtype)])
    return replace(table, **columns)


def _indices(rows: Sequence[int]) -> Ints:
    return np.array(rows, dtype=np.int64) - 1


def _bus_indices(case: Case, numbers: Sequence[int]) -> Ints:
    return np.array([case.bus_index(number) for number in numbers], dtype=np.int64)


def _by_bus(case: Case, by_number: Mapping[int, float]) -> Floats:
    values = np.zeros(len(case.buses))
    values[_bus_indices(case, list(by_number))] = list(by_number.values())
    return values
