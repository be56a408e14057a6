"""The system of a state with many active rows, less those that merely pin one block.

On a stressed grid most binding limits are on the radial lines of single units. Such a row fixes its
block's MW, and its multiplier follows from the others', so neither need be in the factorisation.
"""

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.opf.dc.active_system import ActiveSystem

_MANY_ROWS = 80
_ROUNDING = 1e-13  # in a shift factor


class PinnedSystem:
    """As `ActiveSystem`, for one right-hand side. Row `rows[i]` pins block `blocks[i]`."""

    def __init__(
        self,
        factors: Floats,
        linear: int,
        flexibility: Floats,
        steep: bool,
        rows: Ints,
        blocks: Ints,
    ) -> None:
        self._rows, self._blocks, self._grip = rows, blocks, factors[rows, blocks]
        self._curvature = np.append(np.zeros(linear), 1 / flexibility)[blocks]
        self._other_rows = np.delete(np.arange(len(factors)), rows)
        self._others = others = np.delete(np.arange(factors.shape[1]), blocks)
        self._factors = factors[self._other_rows]
        count = int(np.searchsorted(others, linear))
        self._rest = ActiveSystem(
            self._factors.take(others, axis=1), count, flexibility[others[count:] - linear], steep
        )

    def meet(self, demand: Floats) -> tuple[Floats | None, Floats]:
        x = np.zeros(self._factors.shape[1])
        x[self._blocks] = pinned = demand[self._rows] / self._grip
        y, x[self._others] = self._rest.meet(demand[self._other_rows] - self._factors @ x)
        cost = self._curvature * pinned
        if y is None and not cost.any():
            return None, x
        return self._completed(np.zeros(len(self._other_rows)) if y is None else y, cost), x

    def reprice(self, cost: Floats) -> Floats:
        return self._completed(self._rest.reprice(cost[self._others]), cost[self._blocks])

    def depends(self, normal: Floats, y: Floats) -> bool:
        return self._rest.depends(normal[self._others], y[self._other_rows])

    def _completed(self, others: Floats, cost: Floats) -> Floats:
        """All the multipliers, given the other rows' and the pinned blocks' marginal costs."""
        y = np.empty(len(self._rows) + len(others))
        y[self._other_rows] = others
        y[self._rows] = (cost - (others @ self._factors)[self._blocks]) / self._grip
        return y


def smallest_system(
    factors: Floats, linear: int, flexibility: Floats, steep: bool
) -> ActiveSystem | PinnedSystem:
    if len(factors) >= _MANY_ROWS:
        # A few columns rule out the meshed rows cheaply.
        sparse = np.flatnonzero((np.abs(factors[:, :4]) > _ROUNDING).sum(axis=1) <= 1)
        touched = np.abs(factors[sparse]) > _ROUNDING
        single = np.count_nonzero(touched, axis=1) == 1
        blocks, first = np.unique(touched.argmax(axis=1)[single], return_index=True)
        if len(factors) // 8 < len(blocks) < len(factors):
            return PinnedSystem(factors, linear, flexibility, steep, sparse[single][first], blocks)
    return ActiveSystem(factors, linear, flexibility, steep)
