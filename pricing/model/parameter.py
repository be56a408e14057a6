"""What may change while the network stays, and one way of changing it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.tolerances import CHECK_MW


class Conditions(NamedTuple):
    """The right-hand sides and linear costs of a problem, or their rates of change.

    Several points go along a first axis, which only the arrays that move have.
    """

    loads: Floats  # MW by bus, as system load counts them
    fixed_loads: Floats  # MW by bus, never shed
    lower: Floats  # MW by block
    upper: Floats
    cost: Floats  # $/MWh by block
    fixed_costs: Floats  # $/h added by unit
    headroom: Floats  # MW added to each group of limits, upper side then lower; never negative

    def take(self, points: Ints | slice | int) -> "Conditions":
        return Conditions(*(each[points] if each.ndim > 1 else each for each in self))

    def and_ahead(self, rate: "Conditions") -> "Conditions":
        """Two points: this one, and one unit further at these rates."""
        pairs = zip(self, rate, strict=True)
        return Conditions(*(np.array([a, a + r]) if r.any() else a for a, r in pairs))


class Schedule(Protocol):
    """The conditions at labelled points: the values of a parameter, or hours."""

    @property
    def blocks_move(self) -> bool:
        """Whether bounds or costs differ from the problem's own anywhere."""

    def at(self, points: np.ndarray) -> Conditions: ...

    def running(self, points: np.ndarray) -> Bools | bool:
        """By point and unit: which of the live units pay their fixed cost."""


@dataclass(frozen=True, eq=False)
class Parameter:
    """The conditions `start + (t − origin) · rate`. An axis is a function that returns one."""

    start: Conditions
    rate: Conditions
    origin: float = 0.0
    unit: str = "MW"
    ceiling: tuple[str, Floats] | None = None  # one of the conditions, and where it stops rising
    blocks_move = True

    @cached_property
    def _moving(self) -> list[int]:
        return [field for field, rate in enumerate(self.rate) if rate.any()]

    def at(self, points: np.ndarray | float) -> Conditions:
        """At one value of t, or at each of several."""
        fields, steps = list(self.start), points - self.origin
        for field in self._moving:
            if isinstance(steps, np.ndarray):
                # An element's points lie side by side in memory, as sparse products want them.
                by_element = np.array([fields[field], self.rate[field]]).T
                fields[field] = (by_element @ np.array([np.ones(len(steps)), steps])).T
            else:
                fields[field] = fields[field] + steps * self.rate[field]
        at = Conditions(*fields)
        if self.ceiling:
            name, most = self.ceiling
            at = at._replace(**{name: np.minimum(getattr(at, name), most)})
        return at if at.upper is self.start.upper else at._replace(upper=at.upper.clip(at.lower))

    def pieces(self, low: float, high: float) -> list[tuple[float, float, "Parameter"]]:
        """The stretches over which a ceiling leaves it affine, which is what the solver needs."""
        if not self.ceiling:
            return [(low, high, self)]
        name, most = self.ceiling
        start, rate = getattr(self.start, name), getattr(self.rate, name)
        least, moving = self.start.lower if name == "upper" else 0.0, rate != 0
        first, last = (
            self.origin + (end - start) / np.where(moving, rate, 1) for end in (least, most)
        )
        kinks = np.unique(np.append(first[moving], last[moving]).round(9))
        edges = [low, *kinks[(kinks > low + CHECK_MW) & (kinks < high - CHECK_MW)].tolist(), high]
        found = []
        for begin, end in pairwise(edges):
            rates = rate * ((first < (begin + end) / 2) & ((begin + end) / 2 < last))
            piece = Parameter(self.at(begin), self.rate._replace(**{name: rates}), begin, self.unit)
            found.append((begin, end, piece))
        return found

    def running(self, points: np.ndarray) -> bool:
        return True
