"""The small linear system of a state: its active rows against its free blocks.

    [ H_Q diag(1/q) H_Qᵀ   H_L ] [ y   ]   [ b + H_Q (c_Q / q) ]
    [ H_Lᵀ                 0   ] [ x_L ] = [ c_L               ]       x_Q = (H_Qᵀ y − c_Q) / q

It is factored afresh for every state, so no error carries over from one to the next. Eliminating
x_Q squares the condition number, so where prices turn steep x_Q stays in the system.
"""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from pricing.grid.arrays import Floats

_STEEP = 100.0  # $/MWh per MW
# Curvatures are scaled down to this, so that the pivots come from H.
_FAINT = 1e-6


class SingularState(ArithmeticError):
    """The active rows of a state depend on one another."""


def is_steep(y_rate: Floats | None) -> bool:
    return y_rate is not None and bool(np.vdot(y_rate, y_rate) > _STEEP**2)


class ActiveSystem:
    def __init__(
        self, factors: Floats, linear: int, flexibility: Floats, steep: bool = False
    ) -> None:
        """`factors` is H, with the `linear` blocks first. `flexibility` is 1/q for the rest.

        `steep` says that prices are likely to be steep, which saves finding out.
        """
        self.rows = rows = len(factors)
        self.linear, self.flexibility = linear, flexibility
        self._factors, self._curved = factors, factors[:, linear:]
        self._cost_scale: float | None = None  # set once x_Q is in the system
        # With a linear block for each row, H_L alone sets the prices, and they stay put.
        self.is_vertex = linear == rows
        if self.is_vertex:
            if rows and not self._factorise(factors[:, :linear].T):
                raise SingularState
            return
        if steep:
            self._keep_curved_blocks()
            return
        matrix = self._bordered(linear)
        matrix[:rows, :rows] = (self._curved * flexibility) @ self._curved.T
        if not self._factorise(matrix):
            self._keep_curved_blocks()

    def _bordered(self, blocks: int) -> Floats:
        rows = self.rows
        matrix = np.zeros((rows + blocks, rows + blocks), order="F")
        matrix[:rows, rows:] = self._factors[:, :blocks]
        matrix[rows:, :rows] = self._factors[:, :blocks].T
        return matrix

    def _factorise(self, matrix: Floats) -> bool:
        self._lu, self._pivots, failure = dgetrf(matrix)
        return not failure

    def _solve(self, right: Floats, transposed: int = 0) -> Floats:
        return dgetrs(self._lu, self._pivots, right, transposed)[0]

    def _keep_curved_blocks(self) -> None:
        matrix = self._bordered(self._factors.shape[1])
        self._cost_scale = _FAINT * self.flexibility.min(initial=1e300)
        curved = np.arange(self.rows + self.linear, len(matrix))
        matrix[curved, curved] = -self._cost_scale / self.flexibility
        if not self._factorise(matrix):
            raise SingularState

    def meet(self, demand: Floats) -> tuple[Floats | None, Floats]:
        """The changes in y and x that give the rows b = `demand`. y's is None if it is zero."""
        if self.is_vertex:
            x = self._solve(demand, transposed=1)
            if len(self.flexibility):
                x = np.concatenate([x, np.zeros((len(self.flexibility), *x.shape[1:]))])
            return None, x
        right = np.zeros((len(self._lu), *demand.shape[1:]))
        right[: self.rows] = demand
        answer = self._solve(right)
        y, x = answer[: self.rows], answer[self.rows :]
        if self._cost_scale is not None:
            return y / self._cost_scale, x
        if is_steep(y):
            self._keep_curved_blocks()
            return self.meet(demand)
        return y, np.concatenate([x, (y.T @ self._curved * self.flexibility).T])

    def reprice(self, cost: Floats) -> Floats:
        """The change in y when the free blocks' costs change by `cost`."""
        if not self.rows:
            return np.zeros(0)
        if self.is_vertex:
            return self._solve(cost[: self.linear])
        if self._cost_scale is not None:
            return self._solve(np.concatenate([np.zeros(self.rows), cost]))[: self.rows]
        pushed = self._curved @ (cost[self.linear :] * self.flexibility)
        return self._solve(np.concatenate([pushed, cost[: self.linear]]))[: self.rows]

    def depends(self, normal: Floats, y: Floats) -> bool:
        """Whether a constraint is a sum of the active rows, given y = reprice(normal)."""
        if self.linear + len(self.flexibility) == self.rows:
            return True
        residual = np.abs(y @ self._curved - normal[self.linear :]).max()
        return bool(residual <= 1e-9 * max(1.0, np.abs(y).max(initial=0.0)))
