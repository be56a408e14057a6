"""The inequality rows, in families. docs/new-limit.md shows how to add one.

Each member of a family holds a weighted sum between two bounds, and each side is a row. A row's id
is twice its member's number, plus 1 for the lower side. So the many contingency pairs need no
storage until they matter.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricing.compiled import Matrix, Vector, compiled
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.labels import branch_ends, branch_label
from pricing.grid.lodf import Lodf, splitting_branches
from pricing.grid.network import Network
from pricing.grid.power_flow import PowerFlow
from pricing.model.contingencies import ContingencySearch
from pricing.model.prices import limit_table
from pricing.tolerances import RELATIVE

_NONE = np.zeros(0, dtype=np.int64)
# By name: the weights by branch or unit index, and the least and the most MW, perhaps infinite.
Sums = Mapping[str, tuple[Mapping[int, float], float, float]]


class Terms(NamedTuple):
    """Sum number `place[i]` gains `weight[i]` times the MW of `element[i]`."""

    place: Ints = _NONE
    element: Ints = _NONE
    weight: Floats = np.zeros(0)

    @staticmethod
    def joined(*parts: "Terms") -> "Terms":
        return Terms(*map(np.concatenate, zip(*parts, strict=True)))

    def add_to(self, sums: Floats, values: Floats) -> None:
        if len(self.place):
            np.add.at(sums.T, self.place, (values[..., self.element] * self.weight).T)


class Members(NamedTuple):
    """Some of a family's members written out. Each sums its branch's flow and its terms."""

    lower: Floats
    upper: Floats
    group: Ints  # the members of a group pay one overload between them
    branch: Ints  # -1 for none
    flows: Terms = Terms()
    outputs: Terms = Terms()


class LimitName(NamedTuple):
    name: str  # "Branch 6 (D–E)", the same for both sides
    side: str  # "from E to D"
    branch: int | None = None  # the monitored branch's row
    contingency: int | None = None  # the lost branch's row


class Loading(NamedTuple):
    """What a family needs to tell which of its rows are near. Points go along the first axis."""

    flows: Floats
    outputs: Callable[[], Floats]
    relief: Floats | None  # MW by group, of overload and headroom
    margin: float  # near is within this many MW,
    swings: float  # plus this many times the range of the sum over the points


class LimitFamily:
    """Members with listed bounds, each in a group of its own."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        self.size = self.groups = len(lower)

    def members(self, members: Ints) -> Members:
        raise NotImplementedError

    def name(self, member: int, is_upper: bool) -> LimitName:
        raise NotImplementedError

    def group_name(self, group: int) -> str:
        return self.name(group, True).name

    def sums(self, at: Loading) -> Floats:
        """Every member's sum."""
        raise NotImplementedError

    def near(self, at: Loading) -> list[Ints]:
        """The rows that are near their bounds at any of the points, or past them."""
        high, low = _extremes(self.sums(at))
        reach = at.margin + at.swings * (high - low) if at.swings else at.margin
        (uppers,), (lowers,) = (
            (high + reach > self.upper).nonzero(),
            (low - reach < self.lower).nonzero(),
        )
        return [2 * uppers, 2 * lowers + 1]


class BranchLimits(LimitFamily):
    """Each branch's rating, or its angle limit where that is the tighter."""

    def __init__(self, network: Network, flow: PowerFlow) -> None:
        self._case, on = network.case, network.live_branches
        branches = self._case.branches
        # A negative reactance swaps the sides of an angle limit.
        scale = np.where(on, flow.susceptance, 1.0)
        by_angle = (
            scale * (branches.angle_min - flow.shift),
            scale * (branches.angle_max - flow.shift),
        )
        lower = np.where(on, np.maximum(-branches.rating, np.minimum(*by_angle)), -np.inf)
        upper = np.where(on, np.minimum(branches.rating, np.maximum(*by_angle)), np.inf)
        super().__init__(lower, upper)

    def members(self, members: Ints) -> Members:
        return Members(self.lower[members], self.upper[members], members, members)

    def sums(self, at: Loading) -> Floats:
        return at.flows

    def name(self, member: int, is_upper: bool) -> LimitName:
        bound = self.upper[member] if is_upper else -self.lower[member]
        kind = "" if bound == self._case.branches.rating[member] else " angle limit"
        first, second = branch_ends(self._case, member)[:: 1 if is_upper else -1]
        return LimitName(self.group_name(member) + kind, f"from {first} to {second}", member + 1)

    def group_name(self, group: int) -> str:
        return branch_label(self._case, group)


class SumLimits(LimitFamily):
    """Named sums of branch flows or, with `of_outputs`, of units' outputs."""

    def __init__(self, sums: Sums, of_outputs: bool = False) -> None:
        super().__init__(*np.array([ends for _, *ends in sums.values()], float).reshape(-1, 2).T)
        self._names, self._of_outputs = list(sums), of_outputs
        self._weights = [weights for weights, _, _ in sums.values()]

    def _terms(self, members: Ints) -> Terms:
        listed = [(at, *term) for at, m in enumerate(members) for term in self._weights[m].items()]
        place, element, weight = np.array(listed, dtype=float).reshape(-1, 3).T
        return Terms(place.astype(np.int64), element.astype(np.int64), weight)

    def members(self, members: Ints) -> Members:
        terms = (Terms(), self._terms(members))[:: 1 if self._of_outputs else -1]
        return Members(self.lower[members], self.upper[members], members, 0 * members - 1, *terms)

    def sums(self, at: Loading) -> Floats:
        sums = np.zeros((len(at.flows), self.size))
        self._terms(np.arange(self.size)).add_to(
            sums, at.outputs() if self._of_outputs else at.flows
        )
        return sums

    def name(self, member: int, is_upper: bool) -> LimitName:
        return LimitName(self._names[member], "at its maximum" if is_upper else "at its minimum")


class ContingencyLimits(LimitFamily):
    """Emergency ratings after a loss. Member `lost · branches + monitored` is one such pair.

    A branch's pairs are one group, so it pays for its worst contingency only.
    """

    def __init__(self, network: Network, flow: PowerFlow, own: BranchLimits) -> None:
        super().__init__(np.zeros(0), np.zeros(0))
        self._own, on = own, network.live_branches
        listed = np.unique(network.contingencies[on[network.contingencies]])
        splits = splitting_branches(network)[listed] if len(listed) else np.zeros(0, dtype=bool)
        self.left_out = listed[splits]
        if not splits.all():
            self.size, self.groups = own.size**2, own.size
            self._emergency = np.where(on, network.case.branches.emergency_rating, np.inf)
            self._tighter = self._emergency < np.maximum(own.upper, -own.lower)
            self._lodf = Lodf(flow, listed[~splits])
            monitored = np.flatnonzero(np.isfinite(self._emergency))
            self._search = ContingencySearch(self._lodf, monitored, self._tighter)

    def members(self, members: Ints) -> Members:
        lost, branch = np.divmod(members, self.groups)
        moved = Terms(np.arange(len(members)), lost, self._lodf.of_pairs(branch, lost))
        return Members(-self._emergency[branch], self._emergency[branch], branch, branch, moved)

    def near(self, at: Loading) -> list[Ints]:
        """Only each branch's worst loss at each point, with any that tie."""
        high, low = _extremes(at.flows)
        allowed = self._emergency - (at.margin + at.swings * (high - low))
        allowed = allowed + (0.0 if at.relief is None else at.relief[:, -self.groups :])
        worst = self._search.worst(at.flows, np.broadcast_to(allowed, at.flows.shape))
        return [2 * (lost * self.groups + branch) + side for branch, lost, side in worst]

    def exist(self, members: Ints) -> Bools:
        """Which pairs, from the same grid with other branches in service, are members here."""
        if not self.size:
            return np.zeros(len(members), dtype=bool)
        lost, branch = np.divmod(members, self.groups)
        exists = np.isin(lost, self._lodf.lost)
        has_effect = np.abs(self._lodf.of_pairs(branch[exists], lost[exists])) > RELATIVE
        exists[exists] = has_effect | self._tighter[branch[exists]]
        return exists

    def name(self, member: int, is_upper: bool) -> LimitName:
        lost, branch = divmod(member, self.groups)
        name = " for the loss of ".join(map(self._own.group_name, (branch, lost)))
        return self._own.name(branch, is_upper)._replace(name=name, contingency=lost + 1)

    def group_name(self, group: int) -> str:
        return f"{self._own.group_name(group)} in its worst contingency"


def interface_limits(network: Network) -> SumLimits:
    return SumLimits(
        {f"Interface {i.name}": (i.weights, i.minimum, i.maximum) for i in network.interfaces}
    )


# Every problem has these, besides its branch and contingency limits.
LIMIT_FAMILIES: list[Callable[[Network], LimitFamily]] = [interface_limits]


@dataclass(frozen=True, eq=False)
class LimitSet:
    """Some rows written out. Each reads: loading ≤ bound + the relief of its group."""

    ids: Ints
    direction: Floats  # 1 or -1, already in the terms and the bound
    bound: Floats
    group: Ints
    branch: Ints
    flows: Terms  # besides the branch's own flow
    outputs: Terms

    @property
    def sides(self) -> Ints:
        """Each row's place in `Conditions.headroom`."""
        return 2 * self.group + (self.ids & 1)

    @property
    def earns_rent(self) -> Bools:
        """The worth of a limit on outputs goes to its units instead."""
        return np.bincount(self.outputs.place, minlength=len(self.ids)) == 0

    @property
    def rent_mw(self) -> Floats:
        return np.where(self.earns_rent, self.bound, 0.0)

    def loading(self, flows: Floats) -> Floats:
        """The part that flows make of each row's left-hand side, positive towards the bound."""
        sums = flows[..., self.branch] * (self.direction * (self.branch >= 0))
        self.flows.add_to(sums, flows)
        return sums


class Limits:
    """The families' rows, one after another."""

    def __init__(self, network: Network, flow: PowerFlow) -> None:
        self.branches = BranchLimits(network, flow)
        self.contingencies = ContingencyLimits(network, flow, self.branches)
        others = [define(network) for define in LIMIT_FAMILIES]
        self._families = [self.branches, *(each for each in others if each.size)]
        self._families.append(self.contingencies)
        self._first_member = [0, *accumulate(each.size for each in self._families[:-1])]
        self._first_group = [0, *accumulate(each.groups for each in self._families)]
        self.groups = self._first_group[-1]

    def listed(self) -> Ints:
        """Every finite row but the contingencies."""
        sides = [np.column_stack([each.upper, each.lower]) for each in self._families]
        return np.flatnonzero(np.isfinite(np.concatenate(sides)))

    def near(self, at: Loading) -> Ints:
        found = self.branches.near(at)
        for family, first in zip(self._families[1:], self._first_member[1:], strict=True):
            found += [ids + 2 * first for ids in family.near(at)] if family.size else []
        return np.concatenate(found)

    def _by_family(self, ids: Ints) -> list[tuple[int, Ints, Ints]]:
        """Each family's number, where its rows are among these, and its members."""
        family = np.searchsorted(self._first_member, ids >> 1, side="right") - 1
        places = [(at, np.flatnonzero(family == at)) for at in range(len(self._families))]
        return [(at, p, (ids[p] >> 1) - self._first_member[at]) for at, p in places if len(p)]

    def select(self, ids: Ints) -> LimitSet:
        direction = 1.0 - 2.0 * (ids & 1)
        if ids.max(initial=-1) < 2 * self.branches.size:  # the usual case, and a hot one
            lower, upper, *rest = self.branches.members(ids >> 1)
            return LimitSet(ids, direction, np.where(ids & 1, -lower, upper), *rest)  # type: ignore[arg-type]
        bound, (group, branch) = np.empty(len(ids)), np.empty((2, len(ids)), dtype=np.int64)
        flows, outputs = [Terms()], [Terms()]
        for at, places, members in self._by_family(ids):
            some = self._families[at].members(members)
            bound[places] = np.where(direction[places] > 0, some.upper, -some.lower)
            group[places], branch[places] = some.group + self._first_group[at], some.branch
            for terms, (place, element, weight) in ((flows, some.flows), (outputs, some.outputs)):
                terms.append(Terms(places[place], element, weight * direction[places[place]]))
        both = Terms.joined(*flows), Terms.joined(*outputs)
        return LimitSet(ids, direction, bound, group, branch, *both)

    def exist(self, ids: Ints) -> Bools:
        """Which rows of the same grid, with other branches in service, are rows here too."""
        exists, pairs = np.ones(len(ids), dtype=bool), (ids >> 1) - self._first_member[-1]
        exists[pairs >= 0] = self.contingencies.exist(pairs[pairs >= 0])
        exists[exists] = np.isfinite(self.select(ids[exists]).bound)
        return exists

    def names(self, ids: Ints) -> list[LimitName]:
        named = {
            place: self._families[at].name(member, not ids[place] & 1)
            for at, places, members in self._by_family(ids)
            for place, member in zip(places.tolist(), members.tolist(), strict=True)
        }
        return [named[place] for place in range(len(ids))]

    def table(self, ids: Ints) -> pd.DataFrame:
        """By row: name, direction, side, limit, branch and contingency."""
        rows = self.select(ids)
        return limit_table(self.names(ids), rows.direction, rows.bound)

    def group_name(self, group: int) -> str:
        at = int(np.searchsorted(self._first_group, group, side="right")) - 1
        return self._families[at].group_name(group - self._first_group[at])


def _extremes(values: Floats) -> tuple[Floats, Floats]:
    """Each column's highest and lowest."""
    if len(values) <= 2:
        return np.maximum(values[0], values[-1]), np.minimum(values[0], values[-1])
    if values.flags.c_contiguous:
        return values.max(axis=0), values.min(axis=0)
    high, low = np.empty((2, values.shape[1]))
    _row_extremes(np.ascontiguousarray(values.T), high, low)
    return high, low


@compiled
def _row_extremes(table: Matrix, high: Vector, low: Vector) -> None:
    for i in range(len(table)):
        row = table[i]
        most = least = row[0]
        for k in range(len(row)):
            most, least = max(most, row[k]), min(least, row[k])
        high[i], low[i] = most, least
