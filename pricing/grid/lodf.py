"""Which losses split the grid, and the line outage distribution factors (LODF) of the rest."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.network import Network
from pricing.grid.power_flow import PowerFlow

_CHUNK = 32  # branches a solve


def splitting_branches(network: Network) -> Bools:
    """Which live branches split their island when they are lost.

    Each branch outside a spanning tree marks its two ends with a random number. A tree branch lies
    on no loop exactly when the marks below it cancel.
    """
    branches, count = network.case.branches, len(network.case.buses)
    live = np.flatnonzero(network.live_branches)
    first, second = branches.from_bus[live], branches.to_bus[live]
    # One more node joins the islands, so that one tree spans them all.
    references = network.islands.references
    ends = np.append(first, references), np.append(second, np.full(len(references), count))
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(count + 1, count + 1))
    order, parent = breadth_first_order(graph, count, directed=False)

    child = np.where(parent[first] == second, first, np.where(parent[second] == first, second, -1))
    children, in_tree = np.unique(child, return_index=True)
    children, in_tree = children[children >= 0], in_tree[children >= 0]
    marks = np.random.default_rng(0).integers(1, 2**62, len(live))
    marks[in_tree] = 0
    below = np.zeros(count + 1, dtype=np.int64)
    np.bitwise_xor.at(below, first, marks)
    np.bitwise_xor.at(below, second, marks)
    for bus in order[:0:-1].tolist():
        below[parent[bus]] ^= below[bus]

    splitting = np.zeros(len(branches), dtype=bool)
    splitting[live[in_tree]] = below[children] == 0
    return splitting


class Lodf:
    """The share of each lost branch's flow that moves on to each monitored branch.

    The whole table would grow as branches squared, so its rows are worked out when asked for.
    """

    def __init__(self, flow: PowerFlow, lost: Ints) -> None:
        """`lost` is ascending, and no branch in it may split the grid."""
        self.lost = lost
        self._flow = flow
        self._known: dict[tuple[int, int], float] = {}
        self._first, self._second = flow.from_bus[lost], flow.to_bus[lost]

    def of_pairs(self, monitored: Ints, lost: Ints) -> Floats:
        pairs = list(zip(monitored.tolist(), lost.tolist(), strict=True))
        if new := [pair for pair in pairs if pair not in self._known]:
            monitored, lost = np.array(new).T
            factors = self._moved(monitored, lost) / self._detours[np.searchsorted(self.lost, lost)]
            self._known.update(zip(new, factors.tolist(), strict=True))
        return np.array([self._known[pair] for pair in pairs])

    def rows(self, monitored: Ints) -> Iterator[tuple[slice, Floats]]:
        """Some of these branches at a time: their places, and their factors for every loss."""
        for part in _chunks(len(monitored)):
            shift = self._flow.ptdf(monitored[part])
            factors = shift.take(self._first, axis=1)
            factors -= shift.take(self._second, axis=1)
            factors /= self._detours
            yield part, factors

    @cached_property
    def _detours(self) -> Floats:
        """By lost branch, the share of a transfer between its ends that takes other paths."""
        return 1.0 - self._moved(self.lost, self.lost)

    def _moved(self, monitored: Ints, lost: Ints) -> Floats:
        """The flow on each monitored branch per MW sent between the ends of its lost one."""
        first, second = self._flow.from_bus[lost], self._flow.to_bus[lost]
        moved = np.empty(len(monitored))
        for part in _chunks(len(monitored)):
            shift = self._flow.ptdf(monitored[part])
            each = np.arange(len(shift))
            moved[part] = shift[each, first[part]] - shift[each, second[part]]
        return moved


def _chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + _CHUNK) for start in range(0, count, _CHUNK))
