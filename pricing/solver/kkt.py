"""The KKT system of an active set: its active rows against its free blocks.

    [ H_Q diag(1/q) H_Qᵀ   H_L ] [ y   ]   [ b + H_Q (c_Q / q) ]
    [ H_Lᵀ                 0   ] [ x_L ] = [ c_L               ]       x_Q = (H_Qᵀ y − c_Q) / q

It is factored afresh for every active set, so no error carries over from one to the next.
Eliminating x_Q squares the condition number, so where prices turn steep x_Q stays in the system.
"""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from pricing.grid.arrays import Floats, Ints
from pricing.tolerances import EPSILON, RELATIVE

_STEEP = 100.0  # $/MWh per MW
_CURVATURE_SCALE = 1e-6  # so that the pivots come from H
_MANY_ROWS = 80


class Stuck(ArithmeticError):
    """Rounding has defeated the method here. Another start may get through."""


class Singular(Stuck):
    """The active rows depend on one another."""


def is_steep(y_rate: Floats | None) -> bool:
    return y_rate is not None and bool(np.vdot(y_rate, y_rate) > _STEEP**2)


class KktSystem:
    def __init__(self, h: Floats, linear: int, flexibility: Floats, steep: bool = False) -> None:
        """`h` has the `linear` blocks first. `flexibility` is 1/q for the rest.

        `steep` says that prices are likely to be steep, which saves finding out.
        """
        self.h, self.linear, self.flexibility = h, linear, flexibility
        self._rows = rows = len(h)
        self._curved = h[:, linear:]
        self._cost_scale: float | None = None  # set once x_Q is in the system
        # With a linear block for each row, H_L alone sets the prices, and they stay put.
        self.is_vertex = linear == rows
        if self.is_vertex:
            if rows and not self._factorise(h[:, :linear].T):
                raise Singular
        elif steep:
            self._keep_curved_blocks()
        else:
            matrix = self._bordered(linear)
            matrix[:rows, :rows] = (self._curved * flexibility) @ self._curved.T
            if not self._factorise(matrix):
                self._keep_curved_blocks()

    def _bordered(self, blocks: int) -> Floats:
        rows = self._rows
        matrix = np.zeros((rows + blocks, rows + blocks), order="F")
        matrix[:rows, rows:] = self.h[:, :blocks]
        matrix[rows:, :rows] = self.h[:, :blocks].T
        return matrix

    def _factorise(self, matrix: Floats) -> bool:
        self._lu, self._pivots, failure = dgetrf(matrix)
        return not failure

    def _substitute(self, right: Floats, transposed: int = 0) -> Floats:
        return dgetrs(self._lu, self._pivots, right, transposed)[0]

    def _keep_curved_blocks(self) -> None:
        matrix = self._bordered(self.h.shape[1])
        self._cost_scale = _CURVATURE_SCALE * self.flexibility.min(initial=1e300)
        curved = np.arange(self._rows + self.linear, len(matrix))
        matrix[curved, curved] = -self._cost_scale / self.flexibility
        if not self._factorise(matrix):
            raise Singular

    def solve(self, b: Floats) -> tuple[Floats | None, Floats]:
        """y and the free x for this b, with c = 0. y is None if it is zero."""
        if self.is_vertex:
            x = self._substitute(b, transposed=1)
            if len(self.flexibility):
                x = np.concatenate([x, np.zeros((len(self.flexibility), *x.shape[1:]))])
            return None, x
        right = np.zeros((len(self._lu), *b.shape[1:]))
        right[: self._rows] = b
        answer = self._substitute(right)
        y, x = answer[: self._rows], answer[self._rows :]
        if self._cost_scale is not None:
            return y / self._cost_scale, x
        if is_steep(y):
            self._keep_curved_blocks()
            return self.solve(b)
        return y, np.concatenate([x, (y.T @ self._curved * self.flexibility).T])

    def duals(self, c: Floats) -> Floats:
        """y for these costs of the free blocks, with b = 0."""
        if not self._rows:
            return np.zeros(0)
        if self.is_vertex:
            return self._substitute(c[: self.linear])
        if self._cost_scale is not None:
            return self._substitute(np.concatenate([np.zeros(self._rows), c]))[: self._rows]
        pushed = self._curved @ (c[self.linear :] * self.flexibility)
        return self._substitute(np.concatenate([pushed, c[: self.linear]]))[: self._rows]

    def optimum(self, b: Floats, c: Floats) -> tuple[Floats, Floats]:
        """y and the free x for both. Each point of several is a column of b and of the results."""
        y, x, curved = self.duals(c), np.zeros(len(c)), slice(self.linear, None)
        x[curved] = (y @ self.h[:, curved] - c[curved]) * self.flexibility
        y_change, x_change = self.solve((b.T - self.h @ x).T)
        return ((np.zeros(b.shape) if y_change is None else y_change).T + y).T, (x_change.T + x).T

    def depends(self, normal: Floats, y: Floats) -> bool:
        """Whether a constraint is a sum of the active rows, given y = duals(normal)."""
        if self.linear + len(self.flexibility) == self._rows:
            return True
        residual = np.abs(y @ self._curved - normal[self.linear :]).max()
        return bool(residual <= RELATIVE * max(1.0, np.abs(y).max(initial=0.0)))


class ReducedKktSystem(KktSystem):
    """The same for one b, less the singleton rows: `rows[i]` touches only `blocks[i]`.

    On a stressed grid most binding limits are on the radial lines of single units. Such a row fixes
    its block's MW, and its multiplier follows from the others', so neither need be factored.
    """

    def __init__(
        self, h: Floats, linear: int, flexibility: Floats, steep: bool, rows: Ints, blocks: Ints
    ) -> None:
        self.h, self.linear, self.flexibility = h, linear, flexibility
        self._singles, self._blocks, self._entries = rows, blocks, h[rows, blocks]
        self._curvature = np.append(np.zeros(linear), 1 / flexibility)[blocks]
        self._other_rows = np.delete(np.arange(len(h)), rows)
        self._others = others = np.delete(np.arange(h.shape[1]), blocks)
        self._h = h[self._other_rows]
        count = int(np.searchsorted(others, linear))
        flexibility = flexibility[others[count:] - linear]
        self._rest = KktSystem(self._h.take(others, axis=1), count, flexibility, steep)

    def solve(self, b: Floats) -> tuple[Floats | None, Floats]:
        x = np.zeros(self._h.shape[1])
        x[self._blocks] = fixed = b[self._singles] / self._entries
        y, x[self._others] = self._rest.solve(b[self._other_rows] - self._h @ x)
        cost = self._curvature * fixed
        if y is None and not cost.any():
            return None, x
        return self._completed(np.zeros(len(self._other_rows)) if y is None else y, cost), x

    def duals(self, c: Floats) -> Floats:
        return self._completed(self._rest.duals(c[self._others]), c[self._blocks])

    def depends(self, normal: Floats, y: Floats) -> bool:
        return self._rest.depends(normal[self._others], y[self._other_rows])

    def _completed(self, others: Floats, cost: Floats) -> Floats:
        """All the multipliers, given the other rows' and the fixed blocks' marginal costs."""
        y = np.empty(len(self.h))
        y[self._other_rows] = others
        y[self._singles] = (cost - (others @ self._h)[self._blocks]) / self._entries
        return y


def smallest_kkt_system(h: Floats, linear: int, flexibility: Floats, steep: bool) -> KktSystem:
    if len(h) >= _MANY_ROWS:
        # A few columns rule out the meshed rows cheaply.
        sparse = np.flatnonzero((np.abs(h[:, :4]) > EPSILON / 10).sum(axis=1) <= 1)
        touched = np.abs(h[sparse]) > EPSILON / 10
        single = np.count_nonzero(touched, axis=1) == 1
        blocks, first = np.unique(touched.argmax(axis=1)[single], return_index=True)
        if len(h) // 8 < len(blocks) < len(h):
            return ReducedKktSystem(h, linear, flexibility, steep, sparse[single][first], blocks)
    return KktSystem(h, linear, flexibility, steep)
