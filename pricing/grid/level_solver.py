"""Many right-hand sides at once through a symmetric factorisation, L·D·Lᵀ.

SuperLU substitutes one number at a time. Rows of L that do not depend on one another form a level,
and a whole level is one sparse product, which is several times faster. The last levels hold a few
rows each, so they are solved together as one dense triangle.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtrsm
from scipy.sparse.linalg import SuperLU

from pricing.grid.arrays import Floats, Ints

_THIN_LEVEL = 12  # rows
_LARGEST_CORE = 600


class LevelSolver:
    def __init__(self, factors: SuperLU) -> None:
        """`factors` must be of a symmetric matrix, with its pivots on the diagonal."""
        below = sparse.csr_array(sparse.tril(factors.L, -1))
        levels = _levels(below)
        order = np.concatenate(levels)
        below = below[order][:, order]
        above = sparse.csr_array(below.T)

        self._unknowns = np.argsort(factors.perm_c)[order]
        self._places = np.argsort(self._unknowns)
        self._inverse_diagonal = 1 / factors.U.diagonal()[order, None]
        edges = np.cumsum([0, *map(len, levels)]).tolist()
        spans = list(map(slice, edges, edges[1:]))
        self._core = core = spans[-1]
        self._triangle = np.asfortranarray(below[core, core].toarray())
        self._forward = [(span, below[span, : span.start]) for span in spans[1:]]
        self._backward = [(span, above[span]) for span in spans[-2::-1]]

    def solve(self, right: Floats) -> Floats:
        """As `SuperLU.solve`, with a column for each right-hand side."""
        x = right.take(self._unknowns, axis=0)
        for span, rows in self._forward:
            x[span] -= rows @ x[: span.start]
        self._solve_core(x, transposed=1)
        x *= self._inverse_diagonal
        self._solve_core(x, transposed=0)
        for span, rows in self._backward:
            x[span] -= rows @ x
        return x.take(self._places, axis=0)

    def _solve_core(self, x: Floats, transposed: int) -> None:
        # BLAS sees our rows as columns, so it solves from the right.
        x[self._core] = dtrsm(
            1.0, self._triangle, x[self._core].T, side=1, lower=1, trans_a=transposed, diag=1
        ).T


def _levels(below: sparse.csr_array) -> list[Ints]:
    """The rows of each level, then those of the core in their own order."""
    needs = below.astype(bool).astype(float)
    waiting, levels = np.ones(below.shape[0]), list[Ints]()
    while True:
        ready = np.flatnonzero((needs @ waiting == 0) & (waiting > 0))
        left = int(waiting.sum())
        if len(ready) == left or (len(ready) < _THIN_LEVEL and left <= _LARGEST_CORE):
            return [*levels, np.flatnonzero(waiting)]
        levels.append(ready)
        waiting[ready] = 0.0
