"""Newton's method on the KKT conditions with losses, for one active set.

Angles and prices are eliminated through the power flow's sparse Jacobian. That leaves a small dense
system, in which S is the flows per MW of each free block, and H the active rows' slacks:

    [ diag(q) + Sᵀ diag(r·Eλ) S   −Hᵀ ] [ Δx ]
    [ H                            0  ] [ Δy ]
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.linalg.lapack import dgetrf, dgetrs

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.model.losses import FlowJacobian, Losses, times
from pricing.model.parameter import Conditions
from pricing.model.problem import Problem
from pricing.tolerances import EPSILON, RELATIVE, TIE_BREAK, ZERO_MW, ZERO_PRICE

# $/MWh per MW, in the matrix alone. It keeps tied offers with no loss between them solvable.
_LEAST_CURVATURE = 10 * EPSILON

_losses: WeakKeyDictionary[Problem, Losses] = WeakKeyDictionary()


def losses_of(problem: Problem) -> Losses:
    if problem not in _losses:
        _losses[problem] = Losses(problem.network, problem.flow)
    return _losses[problem]


class Point(NamedTuple):
    """The unknowns, a change in them, or their rates. Several go along the first axis."""

    x: Floats  # by block
    flows: Floats
    prices: Floats  # by bus
    y: Floats  # by row

    def plus(self, step: float | Floats, rate: "Point") -> "Point":
        return Point(*(value + step * change for value, change in zip(self, rate, strict=True)))

    def towards(self, other: "Point", share: float | Floats) -> "Point":
        return self.plus(share, other.plus(-1.0, self))

    def excess(self, of: "Point") -> float:
        """The size of this change to a point, in multiples of what counts as none."""
        mw = max(np.abs(self.x).max(initial=0), np.abs(self.flows).max(initial=0)) / ZERO_MW
        allowed = ZERO_PRICE + RELATIVE / 10 * np.abs(of.prices).max()
        return float(np.maximum(mw, np.abs(self.prices).max() / allowed))


class Rows:
    """The balances and some limits. A limit's slack is `idle + on_blocks · x + on_flows · f`."""

    def __init__(self, problem: Problem, ids: Ints) -> None:
        self.ids, self.balances = ids, np.flatnonzero(ids < 0)
        self.references = problem.network.islands.references[-1 - ids[self.balances]]
        place, offers = np.flatnonzero(ids >= 0), problem.blocks.offers
        limits = problem.limits.select(ids[place])

        def table(at: Ints, columns: Ints, values: Floats, width: int) -> sparse.csr_array:
            return sparse.csr_array((values, (place[at], columns)), (len(ids), width))

        own, branches = np.flatnonzero(limits.branch >= 0), len(problem.flow.shift)
        self.on_flows = -table(own, limits.branch[own], limits.direction[own], branches)
        self.on_flows -= table(*limits.flows, branches)
        on_units, owned = -table(*limits.outputs, offers.owners), np.arange(len(offers.owner))
        shape = offers.owners, len(problem.blocks)
        self.on_blocks = on_units @ sparse.csr_array(
            (owned * 0 + 1.0, (offers.owner, owned)), shape
        )
        if problem.network.overload_price is not None:
            blocks, each = problem.overload_blocks(ids), np.arange(len(place))
            self.on_blocks += table(each, blocks, np.ones(len(place)), shape[1])
        self.idle = on_units @ offers.base
        self.idle[place] += limits.bound
        self.to_branches, self.to_blocks = self.on_flows.T.tocsr(), self.on_blocks.T.tocsr()

    def slack_changes(self, x: Floats, flows: Floats) -> Floats:
        return times(self.on_blocks, x) + times(self.on_flows, flows)


def reduced_costs(problem: Problem, rows: Rows, point: Point, cost: Floats | float) -> Floats:
    worth = times(problem.blocks.injection, point.prices) + times(rows.to_blocks, point.y)
    return cost + problem.blocks.curvature * point.x - worth


class NewtonSystem:
    """The Jacobian at one point. It also serves the points nearby, as in the chord method."""

    def __init__(
        self,
        problem: Problem,
        rows: Rows,
        point: Point,
        held: Bools,
        same_flows: "NewtonSystem | None" = None,
        damping: float = 0.0,
    ) -> None:
        """`held` marks the blocks at their lower bounds, those at their upper, and active rows.

        `same_flows` is a system at the same flows, whose sparse work is used again. `damping` is
        added to every block's curvature.
        """
        self._problem, self._rows, blocks = problem, rows, problem.blocks
        self._losses = losses = losses_of(problem)
        self._damping = damping
        self._at_lower, self._at_upper, active = np.split(held.copy(), len(blocks) * np.r_[1, 2])
        self._is_held = self._at_lower | self._at_upper
        self._free = free = np.flatnonzero(~self._is_held)
        self._active, count = np.flatnonzero(active), len(free)
        self.jacobian: FlowJacobian = (
            same_flows.jacobian if same_flows else FlowJacobian(losses, point.flows)
        )
        self._weights = losses.weights(point.prices)

        unit = np.zeros((len(blocks), count))
        unit[free, np.arange(count)] = 1.0
        self._angles, new = np.empty((count, len(point.prices))), np.ones(count, dtype=bool)
        if same_flows:
            new = same_flows._is_held[free]
            self._angles[~new] = same_flows._angles[~self._is_held[same_flows._free]]
        self._angles[new] = self.jacobian.solve((blocks.into_buses @ unit[:, new]).T)
        self._flows = times(losses.to_flows, self._angles)
        self._h = self._slack_changes(unit.T, self._flows, self._angles).T
        self._hessian = (self._flows * self._weights) @ self._flows.T
        self._hessian.flat[:: count + 1] += blocks.curvature[free] + damping + _LEAST_CURVATURE
        matrix = np.zeros((count + len(self._h),) * 2, order="F")
        matrix[:count, :count], matrix[:count, count:] = self._hessian, -self._h.T
        matrix[count:, :count] = self._h
        self._lu, self._pivots, _ = dgetrf(matrix, overwrite_a=True)

    def _slack_changes(self, x: Floats, flows: Floats, angles: Floats) -> Floats:
        changes = self._rows.slack_changes(x, flows)
        changes[..., self._rows.balances] = angles[..., self._rows.references]
        return changes[..., self._active]

    def _solve(
        self,
        x: Floats,
        mismatch: Floats,
        pull: Floats | float,
        slack: Floats,
        reduced: Floats,
        ignored: float = 0.0,
    ) -> Point:
        """The change that clears these errors in the balances, angles, rows and blocks.

        `x` is the change in the blocks that are held, which the errors already count. Errors in
        the free blocks' prices that are all below `ignored` are left as they are.
        """
        losses, rows, count = self._losses, self._rows, len(self._free)
        angles = self.jacobian.solve(mismatch)
        flows = times(losses.to_flows, angles)
        slack = slack[..., self._active] + self._slack_changes(0 * x, flows, angles)
        pulled = (pull + times(losses.to_angles, self._weights * flows)) @ self._angles.T
        mispriced = reduced[..., self._free] + pulled
        mispriced *= np.abs(mispriced).max(axis=-1, keepdims=True, initial=0) >= ignored
        right = -np.concatenate([mispriced, slack], axis=-1)
        found = dgetrs(self._lu, self._pivots, right.T)[0].T

        y = np.zeros((*x.shape[:-1], len(rows.ids)))
        x[..., self._free], y[..., self._active] = found[..., :count], found[..., count:]
        flows += found[..., :count] @ self._flows
        right = times(losses.to_angles, times(rows.to_branches, y) - self._weights * flows) - pull
        right[..., rows.references] = y[..., rows.balances]
        return Point(x, flows, self.jacobian.solve(right, "T"), y)

    def correction(self, point: Point, at: Conditions) -> Point:
        """One Newton step towards the KKT point of this active set."""
        problem, losses, rows, flows = self._problem, self._losses, self._rows, point.flows
        x = np.where(self._at_lower, at.lower, np.where(self._at_upper, at.upper, point.x))
        mismatch = problem.injections(x, at) - times(losses.leaving, flows) - losses.at_buses(flows)
        by_branch = times(losses.across, point.prices) + flows * losses.weights(point.prices)
        pull = times(losses.to_angles, by_branch - times(rows.to_branches, point.y))
        slack = rows.idle + rows.slack_changes(x, flows)
        reduced = reduced_costs(problem, rows, point, at.cost + self._damping * point.x)
        # Where the cost is all but flat, to chase rounding would keep the dispatch moving.
        return self._solve(x - point.x, mismatch, pull, slack, reduced, TIE_BREAK / 10)

    def tangent(self, rate: Conditions) -> Point:
        """The point's rate as the conditions move at this one."""
        x = rate.lower * self._at_lower + rate.upper * self._at_upper
        mismatch = self._problem.blocks.into_buses @ x - rate.loads - rate.fixed_loads
        return self._solve(x, mismatch, 0.0, self._rows.on_blocks @ x, rate.cost)

    def dual_ray(self, constraint: int) -> Point | None:
        """The rates per unit of a joining constraint's multiplier. It is numbered as in `held`.

        None if the constraint does not depend on the active ones.
        """
        blocks, rows = len(self._at_lower), self._rows
        y, normal = np.zeros(len(rows.ids)), np.zeros(blocks)
        if constraint >= 2 * blocks:
            y[constraint - 2 * blocks] = 1.0
        else:
            normal[constraint % blocks] = 1.0 if constraint < blocks else -1.0
        pull = -(self._losses.to_angles @ (rows.to_branches @ y))
        ray = self._solve(0 * normal, 0 * pull, pull, 0 * y, -normal - rows.to_blocks @ y)
        unmet = np.abs(self._hessian @ ray.x[self._free]).max(initial=0)
        if len(self._free) > len(self._h) and unmet > 10 * RELATIVE * np.abs(ray.y).max(initial=1):
            return None
        return Point(0 * ray.x, 0 * ray.flows, ray.prices, ray.y + y)

    @property
    def concavity(self) -> float:
        """The most negative curvature of a move that keeps the active set, or 0 at a minimum."""
        if len(self._free) <= len(self._h) or self._weights.min(initial=0) > -EPSILON / 10:
            return 0.0
        moves = null_space(self._h)
        least = np.linalg.eigvalsh(moves.T @ self._hessian @ moves).min()
        return float(-least) if least < -EPSILON else 0.0
