"""The small linear system of a state: its active rows against its free blocks.

    [ H_Q diag(1/q) H_Qᵀ   H_L ] [ y   ]   [ b + H_Q (c_Q / q) ]
    [ H_Lᵀ                 0   ] [ x_L ] = [ c_L               ]       x_Q = (H_Qᵀ y − c_Q) / q

It is factored afresh for every state, so no error carries over from one to the next.
"""

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from pricing.grid.arrays import Floats


class SingularState(ArithmeticError):
    """The active rows of a state depend on one another."""


class ActiveSystem:
    def __init__(self, factors: Floats, linear: int, flexibility: Floats) -> None:
        """`factors` is H, with the `linear` blocks first. `flexibility` is 1/q for the rest."""
        self.rows = rows = len(factors)
        self.linear, self.flexibility = linear, flexibility
        self.curved = factors[:, linear:]
        # With a linear block for each row, H_L alone sets the prices, and they stay put.
        self.is_vertex = linear == rows
        if self.is_vertex:
            matrix = factors[:, :linear].T
        else:
            matrix = np.zeros((rows + linear, rows + linear))
            matrix[:rows, :rows] = (self.curved * flexibility) @ self.curved.T
            matrix[:rows, rows:] = factors[:, :linear]
            matrix[rows:, :rows] = factors[:, :linear].T
        if rows:
            self._lu, self._pivots, failure = dgetrf(matrix)
            if failure:
                raise SingularState

    def meet(self, demand: Floats) -> tuple[Floats | None, Floats]:
        """The changes in y and x that give the rows b = `demand`. y's is None if it is zero."""
        if self.is_vertex:
            x = dgetrs(self._lu, self._pivots, demand, 1)[0]
            if len(self.flexibility):
                x = np.concatenate([x, np.zeros((len(self.flexibility), *x.shape[1:]))])
            return None, x
        right = np.zeros((self.rows + self.linear, *demand.shape[1:]))
        right[: self.rows] = demand
        answer = dgetrs(self._lu, self._pivots, right)[0]
        y = answer[: self.rows]
        return y, np.concatenate([answer[self.rows :], (y.T @ self.curved * self.flexibility).T])

    def reprice(self, cost: Floats) -> Floats:
        """The change in y when the free blocks' costs change by `cost`."""
        if not self.rows:
            return np.zeros(0)
        if self.is_vertex:
            return dgetrs(self._lu, self._pivots, cost[: self.linear])[0]
        pushed = self.curved @ (cost[self.linear :] * self.flexibility)
        right = np.concatenate([pushed, cost[: self.linear]])
        return dgetrs(self._lu, self._pivots, right)[0][: self.rows]

    def depends(self, normal: Floats, y: Floats) -> bool:
        """Whether a constraint is a sum of the active rows, given y = reprice(normal)."""
        if self.linear + len(self.flexibility) == self.rows:
            return True
        residual = np.abs(y @ self.curved - normal[self.linear :]).max()
        return bool(residual <= 1e-9 * max(1.0, np.abs(y).max(initial=0.0)))
