"""The AC flow equations and their derivatives, per unit, over the live buses and branches.

The state stacks (θ, V) by bus. End flows stack (Pf, Qf, Pt, Qt) by branch, each counted into the
branch. Outflows stack (P, Q) by bus: what leaves it through branches and shunts.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pricing.grid.arrays import Floats, FrozenArrays, Ints
from pricing.grid.network import Network

_AT_FIRST_END = np.array([[1.0], [1.0], [0.0], [0.0]])


class Expansion(NamedTuple):
    """End flows and outflows at one state, with their Jacobians in the state."""

    ends: Floats
    outflow: Floats
    ends_jacobian: sparse.csr_array
    outflow_jacobian: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Grid(FrozenArrays):
    """With vf = V_f/tap, vt = V_t and a = θ_f − θ_t − shift, each of the four end flows is

    square·(its own end's v)² + vf·vt·(cosine·cos a + sine·sin a).
    """

    buses: Ints  # the case's index of each live bus
    branches: Ints
    position: Ints  # by the case's bus index, its place in `buses`; -1 if dead
    first: Ints  # by branch, the places of its two buses
    second: Ints
    impedance: np.ndarray  # r + jx
    tap: Floats
    shift: Floats
    flat_angles: Floats  # by bus: 0 but for the phase shifts on the way from the reference
    square: Floats  # 4 × branches
    cosine: Floats
    sine: Floats
    shunt: Floats  # the outflow through shunts at 1 pu

    @property
    def size(self) -> int:
        return len(self.buses)

    @cached_property
    def flat_state(self) -> Floats:
        return np.concatenate([self.flat_angles, np.ones(self.size)])

    @cached_property
    def to_branches(self) -> sparse.csr_array:
        """Takes the state to (a + shift, vf, vt)."""
        count, size = len(self.branches), self.size
        rows, ones = np.arange(count), np.ones(count)
        return sparse.csr_array(
            (
                np.concatenate([ones, -ones, 1 / self.tap, ones]),
                (
                    np.concatenate([rows, rows, rows + count, rows + 2 * count]),
                    np.concatenate(
                        [self.first, self.second, self.first + size, self.second + size]
                    ),
                ),
            ),
            shape=(3 * count, 2 * size),
        )

    @cached_property
    def to_buses(self) -> sparse.csr_array:
        """Sums end flows at their buses."""
        size = self.size
        rows = np.concatenate([self.first, self.first + size, self.second, self.second + size])
        return sparse.csr_array(
            (np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(2 * size, len(rows))
        )

    def exact(self, state: Floats) -> Expansion:
        """The true flows at `state`."""
        return self._expand(state, self._branch_state(state), state[self.size :])

    def linear(self, state: Floats) -> Expansion:
        """The flows of the fixed linear network: the expansion about a = 0 and vf = vt = 1."""
        flat = np.repeat([[0.0], [1.0], [1.0]], len(self.branches), axis=1)
        return self._expand(state, flat, np.ones(self.size))

    def hessian(self, state: Floats, prices: Floats, flow_duals: Floats) -> sparse.csr_array:
        """The Hessian in the state of prices·outflow + flow_duals·ends."""
        angle, vf, vt = self._branch_state(state)
        weights = (self.to_buses.T @ prices + flow_duals).reshape(4, -1)
        wave, slope = ((weights * part).sum(axis=0) for part in self._waves(angle))
        first, second = (2 * weights * self.square).reshape(2, 2, -1).sum(axis=1)
        by_branch = np.array(
            [
                [-vf * vt * wave, vt * slope, vf * slope],
                [vt * slope, first, wave],
                [vf * slope, wave, second],
            ]
        )
        shunts = 2 * (prices * self.shunt).reshape(2, -1).sum(axis=0)
        on_voltages = sparse.diags_array(np.concatenate([np.zeros(self.size), shunts]))
        return self.to_branches.T @ _diagonal_blocks(by_branch) @ self.to_branches + on_voltages

    def _branch_state(self, state: Floats) -> Floats:
        values = (self.to_branches @ state).reshape(3, -1)
        values[0] -= self.shift
        return values

    def _waves(self, angle: Floats) -> tuple[Floats, Floats]:
        """What multiplies vf·vt in each end flow, and its derivative in the angle."""
        cos, sin = np.cos(angle), np.sin(angle)
        return self.cosine * cos + self.sine * sin, self.sine * cos - self.cosine * sin

    def _expand(self, state: Floats, about: Floats, shunt_voltage: Floats) -> Expansion:
        """First-order values at `state`, expanded about given branch states and shunt voltages."""
        angle, vf, vt = about
        wave, slope = self._waves(angle)
        own_first, own_second = _AT_FIRST_END * vf, (1 - _AT_FIRST_END) * vt
        derivative = _diagonal_blocks(
            np.stack(
                [
                    vf * vt * slope,
                    2 * self.square * own_first + vt * wave,
                    2 * self.square * own_second + vf * wave,
                ],
                axis=1,
            )
        )
        ends = (self.square * (own_first + own_second) ** 2 + vf * vt * wave).ravel()
        ends += derivative @ (self._branch_state(state) - about).ravel()
        ends_jacobian = derivative @ self.to_branches

        voltage, pivot = np.tile(state[self.size :], 2), np.tile(shunt_voltage, 2)
        rows = np.arange(2 * self.size)
        shunt_jacobian = sparse.csr_array(
            (2 * self.shunt * pivot, (rows, self.size + rows % self.size)), shape=(len(rows),) * 2
        )
        return Expansion(
            ends=ends,
            outflow=self.to_buses @ ends + self.shunt * pivot * (2 * voltage - pivot),
            ends_jacobian=ends_jacobian,
            outflow_jacobian=self.to_buses @ ends_jacobian + shunt_jacobian,
        )


def live_grid(network: Network) -> Grid:
    case = network.case
    buses, branches = np.flatnonzero(network.live_buses), np.flatnonzero(network.live_branches)
    position = np.full(len(case.buses), -1)
    position[buses] = np.arange(len(buses))
    table = case.branches
    impedance = table.r[branches] + 1j * table.x[branches]
    g, b = (1 / impedance).real, (1 / impedance).imag
    charged = b + table.charging[branches] / 2
    shunt = np.concatenate([case.buses.shunt_load[buses], -case.buses.shunt_reactive[buses]])
    first, second = position[table.from_bus[branches]], position[table.to_bus[branches]]
    shift = table.shift[branches]
    angles = _flat_angles(len(buses), first, second, shift, position[network.islands.references])
    # Shifts of 330° and −30° are the same, but the linear model would tell them apart.
    turns = np.round((angles[first] - angles[second] - shift) / (2 * np.pi))
    return Grid(
        buses=buses,
        branches=branches,
        position=position,
        first=first,
        second=second,
        impedance=impedance,
        tap=table.tap[branches],
        shift=shift + 2 * np.pi * turns,
        flat_angles=angles,
        square=np.array([g, -charged, g, -charged]),
        cosine=np.array([-g, b, -g, b]),
        sine=np.array([-b, -g, b, g]),
        shunt=shunt / case.base_mva,
    )


def _flat_angles(size: int, first: Ints, second: Ints, shift: Floats, references: Ints) -> Floats:
    """Angles at which a spanning tree carries nothing. It avoids phase shifters where it can.

    From equal angles, a solver does not find its way across a shift such as a vector group's 150°.
    """
    angles = np.zeros(size)
    if not shift.any():
        return angles
    drop = {}
    for branch in np.argsort(-np.abs(shift)).tolist():  # of parallel branches, the least shift
        ends = int(first[branch]), int(second[branch])
        drop[ends], drop[ends[::-1]] = shift[branch], -shift[branch]
    lengths = 1 + np.abs(list(drop.values()))
    graph = sparse.csr_matrix((lengths, tuple(zip(*drop, strict=True))), shape=(size, size))
    tree = csgraph.minimum_spanning_tree(graph)
    for reference in references.tolist():
        order, parents = csgraph.breadth_first_order(tree, reference, directed=False)
        for bus in order[1:].tolist():
            angles[bus] = angles[parents[bus]] - drop[parents[bus], bus]
    return angles


def magnitudes(ends: Floats) -> Floats:
    """The length of each end's (P, Q) pair, as 2 × branches."""
    pairs = ends.reshape(2, 2, -1)
    return np.hypot(pairs[:, 0], pairs[:, 1])


def _diagonal_blocks(diagonals: Floats) -> sparse.csr_array:
    """A block matrix whose block (i, j) has `diagonals[i, j]` on its diagonal."""
    down, across, count = diagonals.shape
    columns = np.arange(count)[:, None] + count * np.arange(across)
    return sparse.csr_array(
        (
            diagonals.transpose(0, 2, 1).ravel(),
            np.tile(columns.ravel(), down),
            across * np.arange(down * count + 1),
        ),
        shape=(down * count, across * count),
    )
