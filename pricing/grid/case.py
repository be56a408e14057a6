"""A grid as read from a case file, with the file's conventions already resolved.

Each table holds one array a column. A missing limit is infinite, never 0 or 360. Units and branches
keep their file order, so index i is row i + 1. One that touched a dropped bus is out of service and
has the bus index -1. Make an edited copy with `dataclasses.replace`.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.errors import InputError
from pricing.grid.arrays import Bools, Floats, FrozenArrays, Ints

# Stored links hold digests, so a column added later is left out of them where it is all zero.
_HASHED_IF_USED = {"hashed_if_used": True}
_NOT_HASHED = {"hashed": False}


@dataclass(frozen=True, eq=False)
class Buses(FrozenArrays):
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
class Units(FrozenArrays):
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
    fuel: tuple[str, ...] = field(default=(), metadata=_NOT_HASHED)  # "" where unknown
    # t/MWh, NaN where none is given. `Network.emission_rates` adds the typical ones.
    emission_rate: Floats = field(default_factory=lambda: np.zeros(0), metadata=_NOT_HASHED)

    def __post_init__(self) -> None:
        # Units past the end of these two columns have no known fuel or rate.
        if (missing := len(self) - len(self.fuel)) > 0:
            object.__setattr__(self, "fuel", self.fuel + ("",) * missing)
        if (missing := len(self) - len(self.emission_rate)) > 0:
            rates = np.append(self.emission_rate, np.full(missing, np.nan))
            object.__setattr__(self, "emission_rate", rates)
        super().__post_init__()

    def __len__(self) -> int:
        return len(self.bus)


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
        """With fuels and emission rates, which the digests in stored links do not cover."""
        return digest_of((self.digest, self.units.fuel, self.units.emission_rate))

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
            yield from _as_bytes(item)
    else:
        yield str(value).encode(errors="replace")
