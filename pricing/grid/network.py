"""The plain network that every solver takes: an edited case, and the rules for pricing it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pricing.errors import InfeasibleError, InputError
from pricing.grid import fuels
from pricing.grid.arrays import Bools, Floats, FrozenArrays, Ints
from pricing.grid.case import Case, Store
from pricing.grid.islands import Islands, find_islands
from pricing.grid.labels import listing, unit_label
from pricing.tolerances import RELATIVE


@dataclass(frozen=True)
class Interface:
    """A weighted sum of branch flows, held between two limits in MW, which may be infinite."""

    name: str
    weights: Mapping[int, float]  # by branch index
    minimum: float
    maximum: float


@dataclass(frozen=True, eq=False)
class Network(FrozenArrays):
    """Make one with `build_network`. All indices are those of `case`."""

    case: Case
    participation: Floats  # by bus, summing to 1
    proportional: bool  # the factors are the default ones, so every load scales with the system's
    fixed_load: Floats  # MW by bus, outside system load; shunts are not in it
    shortage_price: float | None = None
    overload_price: float | None = None
    contingencies: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    interfaces: tuple[Interface, ...] = ()
    notes: tuple[str, ...] = ()  # on edits that may not do what was meant; every result shows them
    known_islands: Islands | None = None  # spares finding them again
    carbon_price: float = 0.0  # $/t, which the offers already hold
    storage: tuple[Store, ...] = ()  # idle except over hours

    @cached_property
    def base_load(self) -> float:
        return self.case.base_load

    @cached_property
    def islands(self) -> Islands:
        if self.known_islands is not None:
            return self.known_islands
        return find_islands(self.case, self.fixed_load, self.shortage_price is not None)

    @cached_property
    def live_buses(self) -> Bools:
        return self.islands.live

    @cached_property
    def live_units(self) -> Bools:
        return self.case.units.in_service & self.live_buses[self.case.units.bus]

    @cached_property
    def live_branches(self) -> Bools:
        return self.case.branches.in_service & self.live_buses[self.case.branches.from_bus]

    @cached_property
    def live_dc_lines(self) -> Bools:
        lines = self.case.dc_lines
        return lines.in_service & self.live_buses[lines.from_bus] & self.live_buses[lines.to_bus]

    @cached_property
    def emission_rates(self) -> Floats:
        """t/MWh by unit, NaN where unknown."""
        return fuels.emission_rates(self.case.units)

    @cached_property
    def burns_fuel(self) -> Bools:
        return fuels.burns_fuel(self.case.units)

    @cached_property
    def load_sign(self) -> Floats:
        """The sign that each bus's load keeps. A bus with none takes the sign of its factor."""
        load = self.case.buses.load
        return np.sign(np.where(load != 0, load, self.participation))

    @cached_property
    def load_can_grow(self) -> bool:
        """False if every bus that system load moves is dead."""
        return bool(self.participation[self.live_buses].any())

    def bus_loads(self, load: float) -> Floats:
        """MW by bus at a system load, dead buses included, fixed loads and shunts not."""
        return self.case.buses.load + self.participation * (load - self.base_load)

    def without(self, *, branch: int | None = None, unit: int | None = None) -> "Network":
        """The same network with one more branch or unit out of service."""
        case = self.case
        if branch is not None:
            on = case.branches.in_service & (np.arange(len(case.branches)) != branch)
            case = replace(case, branches=replace(case.branches, in_service=on))
        if unit is not None:
            on = case.units.in_service & (np.arange(len(case.units)) != unit)
            case = replace(case, units=replace(case.units, in_service=on))
        return replace(self, case=case, known_islands=None)

    def at_capacity(self, units: Ints) -> "Network":
        """The network to which an availability of these units applies: see `Units.at_capacity`."""
        case = replace(self.case, units=self.case.units.at_capacity(units))
        return replace(self, case=case, known_islands=None)

    def require_priceable(self) -> None:
        """Refuse a network that no model can price. Every solver calls this first."""
        unpriced = np.flatnonzero(self.live_units & np.isnan(self.case.units.offers.linear))
        if len(unpriced):
            names = listing([unit_label(self.case, unit) for unit in unpriced.tolist()], most=3)
            raise InputError(
                f"{self.case.name} has no cost (gencost) for {names}. Add a gencost table to the "
                "file, or give offers in the scenario."
            )
        if self.carbon_price:
            self.require_emission_rates()
        if not self.live_buses.any():
            reason = "no unit in service can be dispatched to serve it"
            raise InfeasibleError(f"The load is infeasible: {reason}.", None, (reason,))

    def require_emission_rates(self) -> None:
        if lacking := fuels.units_without_rate(self):
            raise InputError(
                "A carbon price needs the emission rate of every unit that can run, and "
                f"{self.case.name} has none for {lacking}. {fuels.RATE_REMEDY}"
            )


def build_network(
    case: Case,
    *,
    participation: Floats | None = None,
    fixed_load: Floats | None = None,
    shortage_price: float | None = None,
    overload_price: float | None = None,
    contingencies: Ints | None = None,
    interfaces: tuple[Interface, ...] = (),
    notes: tuple[str, ...] = (),
    carbon_price: float = 0.0,
    storage: tuple[Store, ...] = (),
) -> Network:
    """A network for `case`. Participation weights are by bus index, and are normalised here."""
    weights = case.buses.load if participation is None else participation
    if abs(weights.sum()) <= RELATIVE * np.abs(weights).sum():
        raise InputError(
            f"The loads of {case.name} sum to zero, so they cannot grow in proportion. Give loads "
            "or participation factors."
            if participation is None
            else "The participation weights sum to zero. Give some bus a positive weight."
        )
    return Network(
        case=case,
        participation=weights / weights.sum(),
        proportional=participation is None,
        fixed_load=np.zeros(len(case.buses)) if fixed_load is None else fixed_load,
        shortage_price=shortage_price,
        overload_price=overload_price,
        contingencies=np.zeros(0, dtype=np.int64) if contingencies is None else contingencies,
        interfaces=interfaces,
        notes=notes,
        carbon_price=carbon_price,
        storage=storage,
    )
