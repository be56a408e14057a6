"""What a scenario holds, checked against its case and put in one canonical form."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from pricing.errors import InputError
from pricing.grid.case import Case
from pricing.grid.fuels import find_fuel, plain_fuel
from pricing.grid.labels import listing
from pricing.scenarios import values
from pricing.scenarios.frozen import FrozenDict
from pricing.tolerances import RELATIVE, ROUNDING_MW

ALL_BRANCHES, LISTED_BRANCHES = "all", "listed"
LIKE_ACTIVE = "like-active"
MOST_ADDED = 5_000  # new units, new branches, stores, hubs, interfaces, or blocks in an offer

Blocks = tuple[tuple[float, float], ...]  # (MW, $/MWh)
Value = TypeVar("Value")

_NONE: FrozenDict[Any, Any] = FrozenDict()


@dataclass(frozen=True, repr=False)
class Definition:
    """Applying and encoding a scenario need only this, so that `Scenario` can offer both."""

    case: Case
    _: KW_ONLY
    participation: Mapping[int, float] | None = None
    branch_outages: Sequence[int] = ()
    unit_outages: Sequence[int] = ()
    loads: Mapping[int, float] = _NONE
    fixed_loads: Mapping[int, float] = _NONE
    new_units: Sequence[tuple[int, float, float]] = ()
    new_branches: Sequence[tuple[int, int, float, float]] = ()
    unit_limits: Mapping[int, tuple[float, float]] = _NONE
    ratings: Mapping[int, float] = _NONE
    offers: Mapping[int, float | Sequence[tuple[float, float]]] = _NONE
    hubs: Mapping[str, Mapping[int, float]] = _NONE
    contingencies: Sequence[int] | str = ()
    interfaces: Mapping[str, tuple[Mapping[int, float], float, float]] = _NONE
    shortage_price: float | None = None
    overload_price: float | None = None
    voltage_band: tuple[float, float] | None = None
    reactive_cost: Mapping[int, float] | str = _NONE
    unit_names: Mapping[int, str] = _NONE
    branch_names: Mapping[int, str] = _NONE
    units_in_service: Sequence[int] = ()
    branches_in_service: Sequence[int] = ()
    fuels: Mapping[int, str] = _NONE
    fuel_factors: Mapping[str, float] = _NONE
    emission_rates: Mapping[Any, float] = _NONE  # by unit or by fuel
    carbon_price: float = 0.0
    start_costs: Mapping[int, float] = _NONE
    stop_costs: Mapping[int, float] = _NONE
    minimum_times: Mapping[int, tuple[float, float]] = _NONE  # hours up, hours down
    storage: Sequence[tuple[int, float, float, float]] = ()  # bus, MW, MWh, round-trip efficiency

    def __post_init__(self) -> None:
        if not isinstance(self.case, Case):
            raise InputError(
                f"A scenario starts from a Case, not {values.shown(self.case)}. "
                "Get one from pricing.load_case."
            )
        for keyword, value in _checked_changes(self.case, vars(self)).items():
            object.__setattr__(self, keyword, value)

    @property
    def changes(self) -> dict[str, Any]:
        """The keywords that differ from their defaults."""
        return {keyword: value for keyword in KEYWORDS if (value := getattr(self, keyword))}

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("case", *KEYWORDS)}

    def __repr__(self) -> str:
        changes = "".join(f", {keyword}={value!r}" for keyword, value in self.changes.items())
        return f"Scenario({self.case!r}{changes})"


KEYWORDS = tuple(field.name for field in fields(Definition) if field.kw_only)


def _checked_changes(case: Case, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every keyword of a scenario but the case, as sorted and frozen plain data."""
    check = _Checker(case, given["new_units"], given["new_branches"])
    offers = check.keyed("unit", given["offers"], "offers", "The offer", _offer)
    limits = check.keyed("unit", given["unit_limits"], "unit_limits", "The limits", _unit_limits)
    _require_blocks_to_reach_minimum(case, offers, limits)
    fuels = check.keyed("unit", given["fuels"], "fuels", "The fuel", _fuel)
    in_use = sorted({*(dict(enumerate(case.units.fuel, start=1)) | fuels).values()} - {""})
    carbon_price = 0 if given["carbon_price"] is None else given["carbon_price"]
    return {
        "participation": check.participation(given["participation"]),
        "branch_outages": check.rows("branch", given["branch_outages"], "branch_outages"),
        "unit_outages": check.rows("unit", given["unit_outages"], "unit_outages"),
        "loads": check.keyed("bus", given["loads"], "loads", "The load", values.number),
        "fixed_loads": check.keyed(
            "bus", given["fixed_loads"], "fixed_loads", "The fixed load", values.number
        ),
        "new_units": check.new_units,
        "new_branches": check.new_branches,
        "unit_limits": limits,
        "ratings": check.keyed("branch", given["ratings"], "ratings", "The rating", _rating),
        "offers": offers,
        "hubs": _named(given["hubs"], "hub", "{name: {bus: weight}}", check.hub),
        "contingencies": check.contingencies(given["contingencies"]),
        "interfaces": _named(
            given["interfaces"],
            "interface",
            "{name: ({branch: coefficient}, min MW, max MW)}",
            check.interface,
        ),
        "shortage_price": _penalty(given["shortage_price"], "The shortage price"),
        "overload_price": _penalty(given["overload_price"], "The overload price"),
        "voltage_band": _voltage_band(given["voltage_band"]),
        "reactive_cost": check.reactive_cost(given["reactive_cost"], offers),
        "unit_names": check.keyed(
            "unit", given["unit_names"], "unit_names", "The name", values.name
        ),
        "branch_names": check.keyed(
            "branch", given["branch_names"], "branch_names", "The name", values.name
        ),
        "units_in_service": check.units_in_service(given["units_in_service"], limits),
        "branches_in_service": check.branches_in_service(given["branches_in_service"]),
        "fuels": fuels,
        "fuel_factors": check.fuel_factors(given["fuel_factors"], in_use),
        "emission_rates": check.emission_rates(given["emission_rates"], in_use),
        "carbon_price": values.not_negative(carbon_price, "The carbon price"),
        "start_costs": check.keyed(
            "unit", given["start_costs"], "start_costs", "The start cost", values.not_negative
        ),
        "stop_costs": check.keyed(
            "unit", given["stop_costs"], "stop_costs", "The stop cost", values.not_negative
        ),
        "minimum_times": check.keyed(
            "unit", given["minimum_times"], "minimum_times", "The minimum times", _minimum_times
        ),
        "storage": check.storage(given["storage"]),
    }


class _Checker:
    """The checks that must know which elements exist, new ones included."""

    def __init__(self, case: Case, new_units: Any, new_branches: Any) -> None:
        self.case = case
        units = values.items(new_units, "new_units", "[(bus, MW, price), ...]", MOST_ADDED)
        branches = values.items(
            new_branches, "new_branches", "[(from bus, to bus, x, MW), ...]", MOST_ADDED
        )
        self.new_units = tuple(map(self._new_unit, units))
        self.new_branches = tuple(map(self._new_branch, branches))
        self.counts = {
            "unit": len(case.units) + len(units),
            "branch": len(case.branches) + len(branches),
        }

    def element(self, kind: str, value: Any, where: str) -> int:
        key = values.whole(value, f"A {kind} in {where}")
        if kind == "bus":
            self.case.bus_index(key)
        elif not 1 <= key <= self.counts[kind]:
            raise InputError(
                f"{self.case.name} has no {kind} {key}, which is named in {where}. "
                f"Use a {kind} row from 1 to {self.counts[kind]}."
            )
        return key

    def rows(self, kind: str, given: Any, where: str) -> tuple[int, ...]:
        listed = values.items(given, where, "[1, 4]")
        return tuple(sorted({self.element(kind, row, where) for row in listed}))

    def keyed(
        self, kind: str, given: Any, where: str, what: str, check: Callable[[Any, str], Value]
    ) -> FrozenDict[int, Value]:
        found: dict[int, Value] = {}
        for raw, value in values.pairs(given, where, f"{{{kind}: value}}"):
            key = self.element(kind, raw, where)
            if key in found:
                raise InputError(f"{kind.title()} {key} appears twice in {where}. Give it once.")
            found[key] = check(value, f"{what} of {kind} {key}")
        return FrozenDict(sorted(found.items()))

    def participation(self, given: Any) -> FrozenDict[int, float] | None:
        if given is None:
            return None
        what = "The participation weight"
        weights = self.keyed("bus", given, "participation", what, values.number)
        return _with_nonzero_sum(weights, "The participation weights")

    def hub(self, given: Any, hub: str) -> FrozenDict[int, float]:
        weights = self.keyed("bus", given, hub, f"In {hub}, the weight", values.number)
        return _with_nonzero_sum(weights, f"The weights of {hub}")

    def interface(self, given: Any, name: str) -> tuple[FrozenDict[int, float], float, float]:
        parts = values.record(given, f"The {name}", "{branch: coefficient}", "min MW", "max MW")
        weights = self.keyed("branch", parts[0], name, f"In {name}, the coefficient", values.number)
        if not any(weights.values()):
            raise InputError(f"The {name} is empty. Give some branch a coefficient other than 0.")
        low = values.limit(parts[1], f"The minimum of {name}", -math.inf)
        high = values.limit(parts[2], f"The maximum of {name}")
        return weights, *_in_order(low, high, f"The limits of {name}", "MW")

    def contingencies(self, given: Any) -> tuple[int, ...] | str:
        if not isinstance(given, str):
            return self.rows("branch", given, "contingencies")
        if given not in (ALL_BRANCHES, LISTED_BRANCHES):
            raise InputError(
                f"contingencies must be branch rows, 'all' or 'listed', not {values.shown(given)}."
            )
        if given == LISTED_BRANCHES and not self.case._contingencies:
            raise InputError(
                f"{self.case.name} has no contingency list of its own. Give branch rows, or 'all'."
            )
        return str(given)

    def reactive_cost(self, given: Any, offers: Mapping[int, Any]) -> FrozenDict[int, float] | str:
        if not isinstance(given, str):
            what = "The reactive cost"
            return self.keyed("unit", given, "reactive_cost", what, values.not_negative)
        if given != LIKE_ACTIVE:
            raise InputError(
                f"reactive_cost must be {{unit: c}} or 'like-active', not {values.shown(given)}."
            )
        units = self.case.units
        quadratic = np.flatnonzero(units.in_service & (units.offers.quadratic > 0)) + 1
        if all(unit in offers for unit in quadratic.tolist()):
            raise InputError(
                "The reactive cost 'like-active' copies each unit's quadratic cost coefficient, "
                f"and in {self.case.name} these are all zero. Give a reactive cost by unit."
            )
        return LIKE_ACTIVE

    def units_in_service(self, given: Any, limits: Mapping[int, Any]) -> tuple[int, ...]:
        rows, units = self.rows("unit", given, "units_in_service"), self.case.units
        for at in (row - 1 for row in rows if row <= len(units)):
            refusal = f"Unit {at + 1} cannot be put in service"
            _require_bus(units.bus[at], units.bus_number[at], refusal)
            if units.p_min[at] > units.p_max[at] and at + 1 not in limits:
                raise InputError(f"{refusal}: its minimum is above its maximum. Give it limits.")
        return rows

    def branches_in_service(self, given: Any) -> tuple[int, ...]:
        rows, branches = self.rows("branch", given, "branches_in_service"), self.case.branches
        for at in (row - 1 for row in rows if row <= len(branches)):
            refusal, remedy = f"Branch {at + 1} cannot be put in service", "Correct the case file."
            _require_bus(branches.from_bus[at], branches.from_number[at], refusal)
            _require_bus(branches.to_bus[at], branches.to_number[at], refusal)
            if branches.from_bus[at] == branches.to_bus[at]:
                raise InputError(f"{refusal}: both its ends are at one bus. {remedy}")
            if branches.angle_min[at] > branches.angle_max[at]:
                raise InputError(f"{refusal}: its angmin is above its angmax. {remedy}")
        return rows

    def fuel_factors(self, given: Any, in_use: Sequence[str]) -> FrozenDict[str, float]:
        pairs = values.pairs(given, "fuel_factors", "{fuel: factor}")
        factors = _by_fuel(pairs, in_use, "fuel_factors", "The factor")
        for fuel in factors:
            if fuel not in in_use:
                remedy = f"The fuels are {listing(in_use, 12)}." if in_use else "Give units fuels."
                raise InputError(
                    f"No unit of {self.case.name} has the fuel {values.shown(fuel)}, so it cannot "
                    f"have a factor. {remedy}"
                )
        return factors

    def emission_rates(self, given: Any, in_use: Sequence[str]) -> FrozenDict[Any, float]:
        where, what = "emission_rates", "The emission rate"
        pairs = values.pairs(given, where, "{unit or fuel: t/MWh}")
        of_units = {key: rate for key, rate in pairs if not isinstance(key, str)}
        of_fuels = [(key, rate) for key, rate in pairs if isinstance(key, str)]
        by_unit = self.keyed("unit", of_units, where, what, values.not_negative)
        return FrozenDict(by_unit | _by_fuel(of_fuels, in_use, where, what))

    def storage(self, given: Any) -> tuple[tuple[int, float, float, float], ...]:
        listed = values.items(given, "storage", "[(bus, MW, MWh, efficiency), ...]", MOST_ADDED)
        return tuple(self._store(store, f"store {n}") for n, store in enumerate(listed, start=1))

    def _store(self, given: Any, name: str) -> tuple[int, float, float, float]:
        parts = values.record(given, name.title(), "bus", "MW", "MWh", "round-trip efficiency")
        efficiency = values.positive(parts[3], f"The round-trip efficiency of {name}")
        if efficiency > 1:
            raise InputError(
                f"The round-trip efficiency of {name} is {efficiency:g}. Give a share of at most "
                "1, such as 0.85 for 85%."
            )
        return (
            self.element("bus", parts[0], "storage"),
            values.not_negative(parts[1], f"The power of {name}"),
            values.not_negative(parts[2], f"The energy of {name}"),
            efficiency,
        )

    def _new_unit(self, given: Any) -> tuple[int, float, float]:
        bus, size, price = values.record(given, "A new unit", "bus", "MW", "price")
        bus = self.element("bus", bus, "new_units")
        return (
            bus,
            values.not_negative(size, f"The capacity of the new unit at bus {bus}"),
            values.number(price, f"The price of the new unit at bus {bus}"),
        )

    def _new_branch(self, given: Any) -> tuple[int, int, float, float]:
        parts = values.record(given, "A new branch", "from bus", "to bus", "x in per unit", "MW")
        first, second = (self.element("bus", bus, "new_branches") for bus in parts[:2])
        name = f"the new branch from bus {first} to bus {second}"
        if first == second:
            raise InputError(f"A new branch joins bus {first} to itself. Give two different buses.")
        x = values.number(parts[2], f"The reactance x of {name}")
        if abs(x) < 1e-9:
            raise InputError(f"The reactance x of {name} is zero. For a bus tie, give 1e-6.")
        return first, second, x, _rating(parts[3], f"The rating of {name}")


def _named(
    given: Any, kind: str, shape: str, check: Callable[[Any, str], Value]
) -> FrozenDict[str, Value]:
    found = {}
    for raw, value in values.pairs(given, f"{kind}s", shape, MOST_ADDED):
        name = values.name(raw, f"The {kind} name")
        found[name] = check(value, f"{kind} '{name}'")
    return FrozenDict(sorted(found.items()))


def _require_bus(index: int, number: int, refusal: str) -> None:
    if index < 0:
        raise InputError(
            f"{refusal}: its bus, {number}, is isolated (type 4) or missing. Correct the case file."
        )


def _fuel(given: Any, what: str) -> str:
    return plain_fuel(values.name(given, what))


def _by_fuel(
    pairs: Sequence[tuple[Any, Any]], in_use: Sequence[str], where: str, what: str
) -> FrozenDict[str, float]:
    found = {}
    for raw, value in pairs:
        name = _fuel(raw, f"A fuel in {where}")
        fuel = find_fuel(name, in_use) or name
        if fuel in found:
            raise InputError(f"The fuel {fuel} appears twice in {where}. Give it once.")
        found[fuel] = values.not_negative(value, f"{what} of {fuel}")
    return FrozenDict(sorted(found.items()))


def _with_nonzero_sum(weights: FrozenDict[int, float], what: str) -> FrozenDict[int, float]:
    if abs(sum(weights.values())) <= RELATIVE * sum(map(abs, weights.values())):
        raise InputError(f"{what} sum to zero. Give some bus a positive weight.")
    return weights


def _in_order(low: float, high: float, what: str, unit: str) -> tuple[float, float]:
    if low > high:
        raise InputError(
            f"{what} are the wrong way round: the minimum, {low:g} {unit}, is above the maximum, "
            f"{high:g} {unit}. Give the minimum first."
        )
    return low, high


def _unit_limits(given: Any, what: str) -> tuple[float, float]:
    low, high = values.record(given, what, "min MW", "max MW")
    low = values.number(low, f"{what}: the minimum")
    return _in_order(low, values.number(high, f"{what}: the maximum"), what, "MW")


def _minimum_times(given: Any, what: str) -> tuple[int, int]:
    """Rounded up, since a unit is on or off for whole hours."""
    up, down = values.record(given, what, "hours up", "hours down")
    return (
        math.ceil(values.not_negative(up, f"{what}: the hours up")),
        math.ceil(values.not_negative(down, f"{what}: the hours down")),
    )


def _rating(given: Any, what: str) -> float:
    rating = values.limit(given, what)
    if rating <= 0:
        # Case files write 0 for "unlimited", while a person may mean the opposite.
        raise InputError(
            f"{what} must be above zero, not {rating:g}. For no limit give inf; to open the "
            "branch, make it an outage."
        )
    return rating


def _offer(given: Any, what: str) -> float | Blocks:
    if given is None or isinstance(given, Real | str) or not hasattr(given, "__iter__"):
        return values.number(given, what)
    blocks: list[tuple[float, float]] = []
    listed = values.items(given, what, "[(MW, price), ...]", MOST_ADDED)
    for place, block in enumerate(listed, start=1):
        size, price = values.record(block, f"{what}: block {place}", "MW", "price")
        size = values.not_negative(size, f"{what}: the size of block {place}")
        price = values.number(price, f"{what}: the price of block {place}")
        if size and blocks and price < blocks[-1][1]:
            raise InputError(
                f"{what} is not convex: its price falls from {blocks[-1][1]:g} to {price:g} $/MWh "
                f"at block {place}. List the blocks from cheapest to dearest."
            )
        if size:
            blocks.append((size, price))
    if not blocks:
        raise InputError(f"{what} has no MW in it. Give a block, or make the unit an outage.")
    return tuple(blocks)


def _require_blocks_to_reach_minimum(
    case: Case, offers: Mapping[int, float | Blocks], limits: Mapping[int, tuple[float, float]]
) -> None:
    for unit, offer in offers.items():
        own = case.units.p_min[unit - 1] if unit <= len(case.units) else 0.0
        minimum = limits[unit][0] if unit in limits else own
        if (
            isinstance(offer, tuple)
            and (total := sum(size for size, _ in offer)) < minimum - ROUNDING_MW
        ):
            raise InputError(
                f"The offer of unit {unit} sums to {total:g} MW, below its minimum output of "
                f"{minimum:g} MW. Offer more, or lower the minimum in the unit's limits."
            )


def _penalty(given: Any, what: str) -> float | None:
    return None if given is None else values.positive(given, what)


def _voltage_band(given: Any) -> tuple[float, float] | None:
    if given is None:
        return None
    low, high = values.record(given, "The voltage band", "min", "max")
    low = values.positive(low, "The minimum of the voltage band")
    high = values.positive(high, "The maximum of the voltage band")
    if max(low, high) > 2:
        raise InputError(
            f"The voltage band ({low:g}, {high:g}) must be in per unit, such as (0.95, 1.05)."
        )
    return _in_order(low, high, "The limits of the voltage band", "pu")
