"""A grid as read from a case file, with the file's conventions already resolved.

Each table holds one array a column. A missing limit is infinite, never 0 or 360. Units and branches
keep their file order, so index i is row i + 1. One that touched a dropped bus is out of service and
has the bus index -1. Make an edited copy with `dataclasses.replace`.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pricing.errors import InputError
from pricing.grid.arrays import Bools, Floats, FrozenArrays, Ints
from pricing.grid.case_hours import CaseHours

# Stored links hold digests, so a column added later is left out of them where it is all zero.
_HASHED_IF_USED = {"hashed_if_used": True}
_UNSET: Any = ()


@dataclass(frozen=True, eq=False)
class _Table(FrozenArrays):
    """A column with a `blank` is filled out with it, and is not in the digests that links hold."""

    def __post_init__(self) -> None:
        columns = fields(self)
        count = len(getattr(self, columns[0].name))
        for column in (column for column in columns if "blank" in column.metadata):
            given, blank = getattr(self, column.name), column.metadata["blank"]
            if (missing := count - len(given)) > 0:
                whole: Any = (*given, *[blank] * missing)
                whole = whole if isinstance(blank, str) else np.array(whole, dtype=type(blank))
                object.__setattr__(self, column.name, whole)
        super().__post_init__()

    def _optional_columns(self) -> tuple[Any, ...]:
        return tuple(getattr(self, each.name) for each in fields(self) if "blank" in each.metadata)


@dataclass(frozen=True, eq=False)
class Buses(_Table):
    number: Ints
    name: tuple[str, ...]  # "" where the file gives none
    is_reference: Bools
    load: Floats  # MW
    reactive_load: Floats  # MVAr
    shunt_load: Floats  # Gs: MW drawn at 1 pu
    shunt_reactive: Floats  # Bs: MVAr injected at 1 pu
    area: Ints
    zone: Ints
    base_kv: Floats
    v_min: Floats  # pu
    v_max: Floats
    longitude: Floats = field(default=_UNSET, metadata={"blank": np.nan})  # or any x
    latitude: Floats = field(default=_UNSET, metadata={"blank": np.nan})

    def __len__(self) -> int:
        return len(self.number)


@dataclass(frozen=True, eq=False)
class Offers(FrozenArrays):
    """Convex costs by unit, in $/h: constant + linear·P + quadratic·P².

    A unit whose index is in `piecewise` has zeros in the arrays, and costs the maximum of the lines
    through its neighbouring (MW, $/h) points. A unit with no offer has NaN in `linear`.
    """

    constant: Floats
    linear: Floats
    quadratic: Floats
    piecewise: Mapping[int, Floats] = field(default_factory=dict)

    def lines(self, unit: int) -> tuple[Floats, Floats]:
        """The slopes and intercepts of a piecewise offer's segments."""
        power, cost = self.piecewise[unit].T
        slopes = np.diff(cost) / np.diff(power)
        return slopes, cost[:-1] - slopes * power[:-1]

    def cost(self, output: Floats) -> Floats:
        """Each unit's cost at its output. The last axis runs over units."""
        cost = self.constant + output * (self.linear + output * self.quadratic)
        for unit in self.piecewise:
            slopes, intercepts = self.lines(unit)
            cost[..., unit] = (output[..., unit, None] * slopes + intercepts).max(axis=-1)
        return cost


@dataclass(frozen=True, eq=False)
class Units(_Table):
    bus: Ints  # index into the buses
    bus_number: Ints  # also names a dropped bus
    name: tuple[str, ...]
    in_service: Bools
    p_min: Floats  # MW, finite
    p_max: Floats
    q_min: Floats  # MVAr
    q_max: Floats
    offers: Offers
    reactive_offers: Offers  # all zero where the file has no reactive costs
    fuel: tuple[str, ...] = field(default=_UNSET, metadata={"blank": ""})  # "" where unknown
    # t/MWh, NaN where none is given. `Network.emission_rates` adds the typical ones.
    emission_rate: Floats = field(default=_UNSET, metadata={"blank": np.nan})
    start_cost: Floats = field(default=_UNSET, metadata={"blank": 0.0})  # $
    stop_cost: Floats = field(default=_UNSET, metadata={"blank": 0.0})
    min_up: Ints = field(default=_UNSET, metadata={"blank": 0})  # hours
    min_down: Ints = field(default=_UNSET, metadata={"blank": 0})
    must_run: Bools = field(default=_UNSET, metadata={"blank": False})  # never decided off
    # Where the case stands at one of its own hours, the limits are that hour's. See `at_capacity`.
    capacity: Floats = field(default=_UNSET, metadata={"blank": np.nan})  # MW; NaN means `p_max`
    must_take: Bools = field(default=_UNSET, metadata={"blank": False})  # all that is available

    def __len__(self) -> int:
        return len(self.bus)

    def at_capacity(self, units: Ints) -> "Units":
        """The table with these units at their full size, for an hourly availability to cap."""
        p_min, p_max = self.p_min.copy(), self.p_max.copy()
        p_max[units] = np.fmax(self.capacity, p_max)[units]
        p_min[units] = np.where(self.must_take, p_max, p_min)[units]
        return replace(self, p_min=p_min, p_max=p_max)


@dataclass(frozen=True, eq=False)
class Branches(FrozenArrays):
    from_bus: Ints  # indices into the buses
    to_bus: Ints
    from_number: Ints
    to_number: Ints
    name: tuple[str, ...]
    in_service: Bools
    r: Floats  # pu
    x: Floats  # pu, never 0
    charging: Floats  # pu, both ends together
    tap: Floats  # never 0
    shift: Floats  # radians
    rating: Floats  # MW in the DC model, MVA in the AC models
    emergency_rating: Floats  # rateC, else rateB, else rateA
    angle_min: Floats  # radians, on θ_from − θ_to without the shift
    angle_max: Floats

    def __len__(self) -> int:
        return len(self.from_bus)


@dataclass(frozen=True, eq=False)
class DcLines(FrozenArrays):
    """Controllable transfers: P leaves the first bus, P − loss0 − loss1·P reaches the second."""

    from_bus: Ints
    to_bus: Ints
    from_number: Ints
    to_number: Ints
    in_service: Bools
    p_min: Floats  # MW of P, finite
    p_max: Floats
    loss0: Floats  # MW
    loss1: Floats
    q_min_from: Floats  # MVAr injected at each end
    q_max_from: Floats
    q_min_to: Floats
    q_max_to: Floats
    linear_cost: Floats = field(metadata=_HASHED_IF_USED)  # $/MWh on P, which may be negative
    constant_cost: Floats = field(metadata=_HASHED_IF_USED)  # $/h while in service

    def __len__(self) -> int:
        return len(self.from_bus)


class Store(NamedTuple):
    name: str
    bus: int  # index into the buses
    power: float  # MW, either way
    energy: float  # MWh
    efficiency: float  # of a round trip


class UserLimits(NamedTuple):
    """What an exported case keeps of its scenario's limits. Branches go by index."""

    interfaces: tuple[tuple[str, Mapping[int, float], float, float], ...] = ()  # as in `Interface`
    contingencies: tuple[int, ...] = ()
    overload_price: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """An immutable grid. Two cases are equal when their contents are."""

    name: str
    base_mva: float
    buses: Buses
    units: Units
    branches: Branches
    dc_lines: DcLines
    notes: tuple[str, ...] = ()  # what was dropped or assumed while reading
    area_names: Mapping[int, str] = field(default_factory=dict)
    zone_names: Mapping[int, str] = field(default_factory=dict)
    # Where it came from: the catalogue, or a file whose bytes are kept so that it can be stored.
    catalogue_name: str | None = None
    file_name: str | None = None
    file_bytes: bytes | None = None
    _later_units: int = 0  # the last few, which the first release left out of this file
    _limits: UserLimits = field(default_factory=UserLimits)
    _hours: CaseHours | None = None
    _contingencies: tuple[int, ...] = ()  # branch rows that its authors list; a scenario opts in
    _unit_contingencies: int = 0  # how many losses of a unit that list also holds

    @property
    def base_load(self) -> float:
        """System load in MW, as the case gives it."""
        return float(self.buses.load.sum())

    @cached_property
    def digest(self) -> str:
        """A hash of the grid's numbers and element names, whatever file they came from."""
        tables = (self.buses, self.units, self.branches, self.dc_lines)
        limits = () if self._limits == UserLimits() else repr(self._limits)
        return digest_of((float(self.base_mva), *tables, limits))

    @cached_property
    def _full_digest(self) -> str:
        """With all else that moves a result, which the digests in stored links do not cover."""
        hours = self._hours and self._hours.digest
        return digest_of((self.digest, self.units._optional_columns(), hours, self._contingencies))

    @cached_property
    def _bus_indices(self) -> dict[int, int]:
        return {number: index for index, number in enumerate(self.buses.number.tolist())}

    def bus_index(self, number: int) -> int:
        """The position of the bus with this number."""
        try:
            return self._bus_indices[number]
        except (KeyError, TypeError):
            numbers = self.buses.number
            raise InputError(
                f"{self.name} has no bus {number}. Use one of its {len(numbers):,} bus numbers, "
                f"which run from {numbers.min()} to {numbers.max()}."
            ) from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return (
            f"<Case {self.name}: {len(self.buses)} buses, {len(self.units)} units, "
            f"{len(self.branches)} branches>"
        )


def digest_of(value: object) -> str:
    digest = hashlib.sha256()
    for chunk in _as_bytes(value):
        digest.update(len(chunk).to_bytes(8, "little") + chunk)
    return digest.hexdigest()


def _as_bytes(value: object) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        # Adding zero turns -0.0 into 0.0.
        yield (value.astype("<f8") + 0.0).tobytes()
    elif isinstance(value, FrozenArrays):
        for column in fields(value):
            values = getattr(value, column.name)
            if not column.metadata:
                yield from _as_bytes(values)
            elif column.metadata == _HASHED_IF_USED and values.any():
                yield from _as_bytes((column.name, values))
    elif isinstance(value, Mapping):
        yield from _as_bytes(tuple((int(key), value[key]) for key in sorted(value)))
    elif isinstance(value, tuple):
        for item in value:
            if isinstance(item, str):  # a name for each element, so worth sparing the recursion
                yield item.encode(errors="replace")
            else:
                yield from _as_bytes(item)
    else:
        yield str(value).encode(errors="replace")
