"""Which buses are connected, and which of those islands can be dispatched."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pricing.grid.arrays import Bools, Floats, FrozenArrays, Ints, compressed
from pricing.grid.case import Case
from pricing.tolerances import ZERO_MW


@dataclass(frozen=True, eq=False)
class Islands(FrozenArrays):
    """The live islands, numbered from 0 by falling load."""

    of_bus: Ints  # -1 at a dead bus
    references: Ints  # by island, the index of its reference bus

    def __len__(self) -> int:
        return len(self.references)

    @property
    def live(self) -> Bools:
        return self.of_bus >= 0


def connected_parts(case: Case) -> Ints:
    """A label for each bus, equal where branches in service join two buses."""
    count, on = len(case.buses), case.branches.in_service
    ends = (case.branches.from_bus[on], case.branches.to_bus[on])
    graph = sparse.csr_array(compressed(np.ones(on.sum()), *ends, count), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def find_islands(case: Case, fixed_load: Floats, may_shed: bool) -> Islands:
    part = connected_parts(case)
    by_load = np.argsort(-np.bincount(part, case.buses.load), kind="stable")
    alive = _live_parts(case, part, int(by_load[0]), fixed_load, may_shed)

    order = by_load[alive[by_load]]
    rank = np.full(len(alive), -1)
    rank[order] = np.arange(len(order))
    # Within a part, a bus marked as the reference comes first, then the lowest number.
    preferred = np.lexsort((case.buses.number, ~case.buses.is_reference, part))
    first_of_part = preferred[np.searchsorted(part[preferred], order)]
    return Islands(of_bus=rank[part], references=first_of_part)


def _live_parts(case: Case, part: Ints, main: int, fixed_load: Floats, may_shed: bool) -> Bools:
    count = int(part.max()) + 1
    units, lines, load = case.units, case.dc_lines, case.buses.load
    on = units.in_service
    home = part[units.bus[on]]

    # Each part's surplus can lie anywhere between these two.
    demand = np.bincount(part, load + case.buses.shunt_load + fixed_load)
    least = np.subtract(np.bincount(home, units.p_min[on], count), demand, dtype=float)
    most = np.subtract(np.bincount(home, units.p_max[on], count), demand, dtype=float)
    if may_shed:
        most += np.bincount(part, np.maximum(load, 0))
    has_choice = np.bincount(home, units.p_max[on] > units.p_min[on], count) > 0

    first, second = part[lines.from_bus], part[lines.to_bus]
    alive = np.ones(count, dtype=bool)
    while True:
        linked = lines.in_service & alive[first] & alive[second]
        if linked.any() and count > 1:
            supplied = _joined_to(has_choice & alive, first[linked], second[linked])
            mismatch = _mismatch_with_dc_lines(case, part, main, least, most, linked)
        else:
            supplied, mismatch = has_choice, np.maximum(least, -most)
        mismatch[main] = 0
        failing = alive & (~supplied | (mismatch > ZERO_MW / 10))
        if not failing.any():
            return alive
        alive &= ~failing


def _joined_to(sources: Bools, first: Ints, second: Ints) -> Bools:
    graph = sparse.csr_array((np.ones(len(first)), (first, second)), shape=(len(sources),) * 2)
    group = connected_components(graph, directed=False)[1]
    return np.isin(group, group[sources])


def _mismatch_with_dc_lines(
    case: Case, part: Ints, main: int, least: Floats, most: Floats, linked: Bools
) -> Floats:
    """The MW by which each part misses its balance, with the DC lines helping all they can."""
    from scipy.optimize import linprog

    lines, count = case.dc_lines, len(least)
    first, second = part[lines.from_bus[linked]], part[lines.to_bus[linked]]
    transfers = np.zeros((count, len(first)))
    np.add.at(transfers, (first, np.arange(len(first))), -1)
    np.add.at(transfers, (second, np.arange(len(first))), 1 - lines.loss1[linked])
    identity = sparse.eye_array(count)
    weight = (np.arange(count) != main).astype(float)
    lower = np.concatenate([np.zeros(2 * count), least, lines.p_min[linked]])
    upper = np.concatenate([np.full(2 * count, np.inf), most, lines.p_max[linked]])
    answer = linprog(
        np.concatenate([weight, weight, np.zeros(count + len(first))]),
        A_eq=sparse.hstack([identity, -identity, identity, sparse.csr_array(transfers)]),
        b_eq=np.bincount(second, lines.loss0[linked], count),
        bounds=np.column_stack([lower, upper]),
    )
    return answer.x[:count] + answer.x[count : 2 * count]
