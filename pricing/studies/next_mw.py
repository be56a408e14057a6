"""What moves to serve one more MW at a bus?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.solver.optimum import Solution
from pricing.solver.tables import redispatch
from pricing.studies.waterfall import live_bus


@dataclass(frozen=True, eq=False)
class NextMw:
    """The rates at which the dispatch starts to move as a bus's load rises.

    `moves` has a row for each unit, DC line, shed load or overload that moves: name, unit (its row,
    if it is one), `mw` per MW of load, its `price` in $/MWh, and `cost`, their product.
    """

    moves: pd.DataFrame
    cost: float | None  # $/MWh for more load; None if no more can be served there
    saving: float | None  # $/MWh for less load; None if it cannot fall. It is `cost` if unique
    whole_mw: bool  # no limit stops these moves within the first MW


def next_mw(solution: Solution, bus: int) -> NextMw:
    at = live_bus(solution, bus)
    more = np.zeros(len(solution.lmp))
    more[at] = 1.0
    moves, cost, whole_mw = redispatch(solution, more)
    less = None if solution.unique[at] else redispatch(solution, -more)[1]
    return NextMw(moves, cost, cost if solution.unique[at] else less and -less, whole_mw)
