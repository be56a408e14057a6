"""A convex program, written as vectors of affine expressions and solved by HiGHS or Clarabel.

cvxpy takes ten times longer to compile a small grid's many constraints than to solve them, so it
is handed them as two matrices, and only if the program is not linear.
"""

from dataclasses import dataclass

import numpy as np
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

        import cvxpy as cp

        x = cp.Variable(self._count)

        def expression(part):
            matrix, constant = self._matrix([part])
            return matrix @ x + constant

        rules = [a @ x == -b, g @ x <= -h]
        rules += [expression(top) >= cp.square(expression(root)) for top, root in self.cones]
        squares = sum(cp.sum_squares(expression(each)) for each in self.squared)
        model = cp.Problem(cp.Minimize(cost @ x + squares), rules)
        model.solve(solver=cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-10, tol_feas=1e-10)
        if model.status.startswith("infeasible"):
            return None
        return model.value + fixed.sum(), x.value, rules[0].dual_value

    def _matrix(self, parts):
        starts = np.cumsum([0, *(len(part.constant) for part in parts)])
        rows = np.concatenate(
            [part.row + start for part, start in zip(parts, starts, strict=False)]
        )
        columns, weights, constant = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("column", "weight", "constant")
        )
        return sparse.csr_array((weights, (rows, columns)), (starts[-1], self._count)), constant
