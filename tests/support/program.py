"""A convex program, written as vectors of affine expressions and solved by HiGHS or Clarabel.

cvxpy would take ten times longer to compile a small grid's constraints than these take to solve.
"""

from dataclasses import dataclass

import numpy as np
from clarabel import DefaultSettings, DefaultSolver, NonnegativeConeT, SecondOrderConeT, ZeroConeT
from scipy import sparse
from scipy.optimize import linprog


@dataclass(frozen=True)
class Affine:
    """A vector. Each term adds `weight` times the variable `column` to the entry `row`."""

    row: np.ndarray
    column: np.ndarray
    weight: np.ndarray
    constant: np.ndarray

    @classmethod
    def of(cls, columns):
        size = len(columns)
        return cls(np.arange(size), np.asarray(columns), np.ones(size), np.zeros(size))

    def __add__(self, other):
        if not isinstance(other, Affine):
            return Affine(self.row, self.column, self.weight, self.constant + other)
        terms = (
            np.append(getattr(self, f), getattr(other, f)) for f in ("row", "column", "weight")
        )
        return Affine(*terms, self.constant + other.constant)

    def __sub__(self, other):
        return self + other * -1.0

    def __mul__(self, factors):
        factors = np.broadcast_to(factors, self.constant.shape)
        weight = self.weight * factors[self.row]
        return Affine(self.row, self.column, weight, self.constant * factors)

    def summed_at(self, places, wanted, size):
        """A vector of this size, to which each wanted entry is added at its place."""
        kept = wanted[self.row]
        constant = np.bincount(places[wanted], self.constant[wanted], size).astype(float)
        return Affine(places[self.row[kept]], self.column[kept], self.weight[kept], constant)

    def only(self, wanted):
        return self.summed_at(np.cumsum(wanted) - 1, wanted, int(wanted.sum()))

    def total(self):
        size = len(self.constant)
        return self.summed_at(np.zeros(size, dtype=int), np.ones(size, dtype=bool), 1)

    def at(self, values):
        sums = np.bincount(self.row, self.weight * values[self.column], len(self.constant))
        return sums + self.constant


class Program:
    """Minimise the sum of `costs` and of the squares of `squared`.

    Each of `zero` is 0, each of `negative` at most 0, and in each pair of `cones` the first is at
    least the square of the second.
    """

    def __init__(self):
        self.costs, self.squared, self.zero, self.negative, self.cones = [], [], [], [], []
        self._count = 0

    def columns(self, size):
        self._count += size
        return np.arange(self._count - size, self._count)

    def variables(self, size):
        return Affine.of(self.columns(size))

    def within(self, values, low, high, over=0.0):
        """Finite bounds hold, but for `over`."""
        for sign, bound in ((1.0, high), (-1.0, low)):
            bound = np.broadcast_to(bound, values.constant.shape)
            finite = np.isfinite(bound)
            self.negative.append(((values - np.where(finite, bound, 0)) * sign - over).only(finite))

    def solve(self):
        """The cost, the variables and the multipliers of `zero`, or None if it is infeasible."""
        costs, fixed = self._matrix(self.costs)
        cost, (a, b), (g, h) = costs.sum(axis=0), *map(self._matrix, (self.zero, self.negative))
        if not (self.squared or self.cones):
            found = linprog(cost, g, -h, a, -b, bounds=(None, None))
            if found.status == 2:
                return None
            assert found.success, found.message
            return found.fun + fixed.sum(), found.x, -found.eqlin.marginals

        root, offset = self._matrix(self.squared)
        parts, cones = [(a, b), (g, h)], [ZeroConeT(len(b)), NonnegativeConeT(len(h))]
        for top, side in self.cones:  # top ≥ side² is top + 1 ≥ ‖(top − 1, 2·side)‖
            matrix, constant = self._matrix([top * -1.0 - 1, top * -1.0 + 1, side * 2.0])
            by_cone = np.arange(len(constant)).reshape(3, -1).T.ravel()
            parts.append((matrix[by_cone], constant[by_cone]))
            cones += [SecondOrderConeT(3)] * len(top.constant)
        matrices, constants = zip(*parts, strict=True)
        settings = DefaultSettings()
        settings.verbose, settings.tol_gap_abs = False, 1e-9
        settings.tol_gap_rel = settings.tol_feas = 1e-10
        objective = sparse.triu(2 * root.T @ root, format="csc"), cost + 2 * offset @ root
        rules = sparse.vstack(matrices).tocsc(), -np.concatenate(constants), cones
        found = DefaultSolver(*objective, *rules, settings).solve()
        if str(found.status).endswith("PrimalInfeasible"):
            return None
        assert str(found.status).endswith("Solved"), found.status
        least = found.obj_val + offset @ offset + fixed.sum()
        return least, np.array(found.x), np.array(found.z[: len(b)])

    def _matrix(self, parts):
        parts = parts or [Affine.of(self.columns(0))]
        starts = np.cumsum([0, *(len(part.constant) for part in parts)])
        rows = np.concatenate(
            [part.row + start for part, start in zip(parts, starts, strict=False)]
        )
        columns, weights, constant = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("column", "weight", "constant")
        )
        return sparse.csr_array((weights, (rows, columns)), (starts[-1], self._count)), constant
