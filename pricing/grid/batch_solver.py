"""Many right-hand sides at once through a sparse LU factorisation.

SuperLU substitutes for one right-hand side at a time. SciPy's kernel for Y += A·X goes down the
rows of A with all columns at once, so with X and Y one array it is a forward substitution, and
several times faster. SciPy promises neither the kernel nor its order, so it is tried before use.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from pricing.grid.arrays import Floats
from pricing.tolerances import EPSILON


class BatchSolver:
    def __init__(self, factors: SuperLU) -> None:
        from scipy.sparse._sparsetools import csr_matvecs

        self._add_product = csr_matvecs
        last = factors.shape[0] - 1
        self._rows, self._places = np.argsort(factors.perm_r), last - factors.perm_c
        upper = factors.U
        self._inverse_pivots = 1 / upper.diagonal()[::-1, None]
        # Read from its last row and column, U is lower triangular too.
        upper = sparse.csc_array(
            (upper.data[::-1], last - upper.indices[::-1], upper.nnz - upper.indptr[::-1])
        )
        self._triangles = _substitution(factors.L), _substitution(upper)

    def solve(self, right: Floats) -> Floats:
        """As `SuperLU.solve`, with a column for each right-hand side."""
        x = right.take(self._rows, axis=0).astype(float, order="C", copy=False)
        self._substitute(self._triangles[0], x)
        x = np.multiply(x[::-1], self._inverse_pivots, order="C")
        self._substitute(self._triangles[1], x)
        return x.take(self._places, axis=0)

    def _substitute(self, rows: sparse.csr_array, x: Floats) -> None:
        flat = x.reshape(-1)
        self._add_product(len(x), *x.shape, rows.indptr, rows.indices, rows.data, flat, flat)


def _substitution(triangle: sparse.csc_array) -> sparse.csr_array:
    """I − D⁻¹T for a lower triangle T with the diagonal D."""
    rows = triangle.tocsr()
    row = np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))
    rows.data *= (row != rows.indices) / -rows.diagonal()[row]
    rows.eliminate_zeros()
    return rows


def batch_solver(factors: SuperLU) -> BatchSolver | SuperLU:
    """A `BatchSolver` if it agrees with SuperLU on a trial, else SuperLU itself."""
    trial = np.cos(np.arange(2.0 * factors.shape[0])).reshape(-1, 2)
    expected = factors.solve(trial)
    try:
        solver = BatchSolver(factors)
        error = np.abs(solver.solve(trial) - expected).max()
    except (ImportError, TypeError, ValueError):
        return factors
    return solver if error <= 10 * EPSILON * np.abs(expected).max() else factors
