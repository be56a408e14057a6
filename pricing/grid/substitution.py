"""Many right-hand sides at once through a sparse LU factorisation.

SuperLU substitutes for one at a time. Here each entry of the factors meets all of them together.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from pricing.compiled import GivenMatrix, Indices, Matrix, Vector, compiled


class Factors(NamedTuple):
    """A list of steps, `x[target] -= weight · x[source]`, in the answer's rows."""

    places: Indices  # where each row of the right-hand side starts
    target: Indices
    source: Indices
    weight: Vector
    inverse_pivots: Vector  # applied last

    @staticmethod
    def of(lu: SuperLU) -> "Factors":
        place, upper = np.argsort(lu.perm_c), lu.U
        pivots = upper.diagonal()
        forward, backward = _off_diagonal(lu.L, np.ones(len(pivots))), _off_diagonal(upper, pivots)
        target, source, weight = (
            np.append(a, b[::-1]) for a, b in zip(forward, backward, strict=True)
        )
        return Factors(
            place[lu.perm_r], place[target], place[source], weight, 1 / pivots[lu.perm_c]
        )

    def solve(self, right: np.ndarray) -> np.ndarray:
        """As `SuperLU.solve`, with a column for each right-hand side."""
        columns = right.reshape(len(right), -1)
        _substitute(self, columns, x := np.empty(columns.shape))
        return x.reshape(right.shape)


def _off_diagonal(triangle: sparse.csc_array, pivots: np.ndarray) -> tuple[np.ndarray, ...]:
    column = np.repeat(np.arange(len(pivots)), np.diff(triangle.indptr))
    kept = np.flatnonzero((triangle.indices != column) & (triangle.data != 0))
    return triangle.indices[kept], column[kept], triangle.data[kept] / pivots[column[kept]]


@compiled
def _substitute(factors: Factors, right: GivenMatrix, x: Matrix) -> None:
    places, target, source, weight, inverse_pivots = factors
    count = x.shape[1]
    for i in range(len(x)):
        place = places[i]
        for k in range(count):
            x[place, k] = right[i, k]
    if count == 1:  # an inner loop would cost more than its work
        for step in range(len(weight)):
            x[target[step], 0] -= weight[step] * x[source[step], 0]
    else:
        for step in range(len(weight)):
            changed, known, factor = x[target[step]], x[source[step]], weight[step]
            for k in range(count):
                changed[k] -= factor * known[k]
    for i in range(len(x)):
        row, factor = x[i], inverse_pivots[i]
        for k in range(count):
            row[k] *= factor
