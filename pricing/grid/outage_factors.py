"""How a lost branch's flow spreads over the others, in memory that does not grow with their square."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.network import Network
from pricing.grid.power_flow import PowerFlow

_CHUNK = 128  # branches a solve
_CACHE_BYTES = 128 * 2**20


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


class OutageFactors:
    """The share of each lost branch's flow that moves on to each monitored branch."""

    def __init__(self, flow: PowerFlow, lost: Ints) -> None:
        """No branch in `lost` may split the grid."""
        self.lost = lost
        self._flow = flow
        self._first, self._second = flow.from_bus[lost], flow.to_bus[lost]
        self._chunks: dict[int, Floats] = {}
        self._elsewhere = np.ones(len(lost))
        for start in range(0, len(lost), _CHUNK):
            part = slice(start, start + _CHUNK)
            own = flow.branch_shift_factors(lost[part])
            each = np.arange(len(own))
            self._elsewhere[part] -= own[each, self._first[part]] - own[each, self._second[part]]

    def of_pairs(self, monitored: Ints, lost: Ints) -> Floats:
        column = np.searchsorted(self.lost, lost)
        factors = np.empty(len(monitored))
        for start in range(0, len(monitored), _CHUNK):
            part = slice(start, start + _CHUNK)
            shift = self._flow.branch_shift_factors(monitored[part])
            each, at = np.arange(len(shift)), column[part]
            transfer = shift[each, self._first[at]] - shift[each, self._second[at]]
            factors[part] = transfer / self._elsewhere[at]
        return factors

    def chunks(self) -> Iterator[tuple[Ints, Floats]]:
        """Every branch, some at a time, with its factors for every lost branch."""
        count = len(self._flow.susceptance)
        for start in range(0, count, _CHUNK):
            branches = np.arange(start, min(start + _CHUNK, count))
            factors = self._chunks.get(start)
            if factors is None:
                shift = self._flow.branch_shift_factors(branches)
                factors = shift.take(self._first, axis=1) - shift.take(self._second, axis=1)
                factors /= self._elsewhere
                if (len(self._chunks) + 1) * factors.nbytes <= _CACHE_BYTES:
                    self._chunks[start] = factors
            yield branches, factors
