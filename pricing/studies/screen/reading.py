"""What a screen reads from an optimum: only what every optimum of that problem has in common."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pricing.errors import InfeasibleError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.solution import DcSolution
from pricing.opf.dc.tables import PRICED
from pricing.parametric.build import solve_near
from pricing.parametric.start import Guess
from pricing.studies.screen.warm import solve_from

# This many MW away, a load is clear of the breakpoint that it was at.
_ASIDE = 1e-2
_CLEAR = 1e-4  # MW from a bound or a limit


@dataclass(frozen=True, eq=False)
class Reading:
    cost: float
    lmp: Floats  # NaN at a dead bus
    is_open: Bools  # by bus: another price would be just as right
    binding: Ints  # the limits that have a shadow price, or could have
    unserved: float  # MW, shed or cut off
    overload: float  # MW


def read(solution: DcSolution, load: float) -> Reading:
    """At a price step, prices and limits are those to its right, as everywhere else."""
    problem = solution.problem
    is_open, binding = _leeway(solution)
    if is_open.any():
        aside, open_at_load = _aside(solution, load), is_open
        is_open, binding = _leeway(aside)
        if not np.array_equal(is_open, open_at_load):
            solution = solve_near(problem, load, Guess(aside.rows, aside.y, aside.x)) or solution

    overloads = problem.overloads(solution.x)
    return Reading(
        cost=solution.cost,
        lmp=solution.lmp,
        is_open=is_open,
        binding=np.sort(binding),
        unserved=unserved(solution),
        overload=0.0 if overloads is None else float(overloads.sum()),
    )


def unserved(solution: DcSolution) -> float:
    network = solution.problem.network
    cut_off = (solution.conditions.bus_loads + network.fixed_load)[~network.live_buses]
    return float(cut_off.clip(min=0).sum() + solution.x[solution.problem.shed].sum())


def _leeway(solution: DcSolution) -> tuple[Bools, Ints]:
    """The buses whose prices are open to choice, and the limits that bind under some choice."""
    live, rows = solution.problem.network.live_buses, solution.rows
    if _is_clear_cut(solution):
        return np.zeros(len(live), dtype=bool), rows[(rows >= 0) & (solution.y > PRICED)]
    found = solution.ambiguity
    return live & ~found.unique_buses, found.limits[
        (found.shadow_prices > PRICED) | ~found.unique_limits
    ]


def _is_clear_cut(solution: DcSolution) -> bool:
    """Whether nothing is tight beyond what the state needs, which is far quicker to see."""
    at, free, x = solution.conditions, solution.free, solution.x[solution.free]
    inside = (x > at.lower[free] + _CLEAR) & (x < at.upper[free] - _CLEAR)
    tight = np.count_nonzero(solution.feasibility.slack[0] < _CLEAR)
    return bool(inside.all() and tight == len(solution.rows))


def _aside(solution: DcSolution, load: float) -> DcSolution:
    for nearby in (load + _ASIDE, load - _ASIDE):
        with suppress(InfeasibleError):
            return solve_from(solution, solution.problem, nearby)
    return solution
