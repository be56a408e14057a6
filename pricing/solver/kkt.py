"""The KKT system of an active set: its active rows against its free blocks.

    [ H_Q diag(1/q) H_Qᵀ   H_L ] [ y   ]   [ b + H_Q (c_Q / q) ]
    [ H_Lᵀ                 0   ] [ x_L ] = [ c_L               ]       x_Q = (H_Qᵀ y − c_Q) / q

This is for an active set that is given. The solver's own changes at every step: see inverse.py.
Eliminating x_Q squares the condition number, so where prices turn steep x_Q stays in the system.
"""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from pricing.grid.arrays import Floats

STEEP = 100.0  # $/MWh per MW
CURVATURE_SCALE = 1e-6  # so that the pivots come from H


class Stuck(ArithmeticError):
    """Rounding has defeated the method here. Another start may get through."""


class Singular(Stuck):
    """The active rows depend on one another."""


class KktSystem:
    def __init__(self, h: Floats, linear: int, flexibility: Floats) -> None:
        """`h` has the `linear` blocks first. `flexibility` is 1/q for the rest."""
        self.h, self.linear, self.flexibility = h, linear, flexibility
        self._rows = rows = len(h)
        self._curved = h[:, linear:]
        self._cost_scale: float | None = None  # set once x_Q is in the system
        # With a linear block for each row, H_L alone sets the prices, and they stay put.
        self.is_vertex = linear == rows
        if self.is_vertex:
            if rows and not self._factorise(h[:, :linear].T):
                raise Singular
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
        self._cost_scale = CURVATURE_SCALE * self.flexibility.min(initial=1e300)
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
        if np.vdot(y, y) > STEEP**2:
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
