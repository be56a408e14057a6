"""Solving a problem from the optimum of one much like it.

Most outages leave the same units marginal and the same limits binding, so that state is tried
first. Whichever way an answer is found, it passes the shared optimality check.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pricing.errors import InfeasibleError, SolverError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.active_system import ActiveSystem, SingularState
from pricing.opf.dc.blocks import Blocks
from pricing.opf.dc.problem import Conditions, DcProblem
from pricing.opf.dc.solution import DcSolution
from pricing.parametric.barrier import barrier_from
from pricing.parametric.build import solve, solve_near
from pricing.parametric.load_range import allowed_range
from pricing.parametric.reasons import explain
from pricing.parametric.start import Guess, begin, settle
from pricing.parametric.walk import Blocked
from pricing.parametric.working_set import AT_UPPER

# The check's tolerance grows with the multipliers, so those of a nearly singular state could slip
# through it. Beyond this many $/MWh, the tracer decides.
_LARGEST_TRUSTED = 1e7
# Within this many MW of the end of the feasible range, the tracer decides too.
_NEAR_THE_END = 1e-2


@dataclass(frozen=True, eq=False)
class _State:
    rows: Ints
    free: Ints
    at_upper: Bools


def solve_from(start: DcSolution, problem: DcProblem, load: float) -> DcSolution:
    """An optimum at `load`. An InfeasibleError's first limit says why there is none."""
    low, high = allowed_range(problem.network, for_curve=False)
    if low.load <= load <= high.load:
        conditions = problem.conditions(load)
        state, guess = _carried_over(start, problem)
        with suppress(ArithmeticError, SolverError):
            return _solution_in(state, problem, conditions)
        with suppress(ArithmeticError, SolverError):
            return _solution_in(_walked(guess, problem, conditions), problem, conditions)
    return solve_near(problem, load) or _solve_or_explain(problem, load)


def _solve_or_explain(problem: DcProblem, load: float) -> DcSolution:
    try:
        return solve(problem, load)
    except InfeasibleError as error:
        if error.feasible_range is None:
            raise
        above = load > error.feasible_range[1]
        raise _infeasible(error.limits[-1 if above else 0]) from None


def _infeasible(reason: str) -> InfeasibleError:
    return InfeasibleError(f"The load is infeasible because {reason}.", None, (reason,))


def _carried_over(start: DcSolution, problem: DcProblem) -> tuple[_State, Guess]:
    """The start's state and multipliers, in the rows and blocks that `problem` has."""
    old, new = _shared_blocks(start.problem.blocks, problem.blocks)
    was_free = np.zeros(len(start.x), dtype=bool)
    was_free[start.free] = True
    x, at_upper = problem.blocks.lower.copy(), np.zeros(len(problem.blocks), dtype=bool)
    x[new], at_upper[new] = start.x[old], start.at_upper[old]

    kept = np.flatnonzero(start.rows >= 0)
    kept = kept[problem.limits.exist(start.rows[kept])]
    rows = np.append(problem.balance_rows, start.rows[kept])
    # An island's multiplier is the price at its reference bus.
    energy = np.nan_to_num(start.bus_values[problem.network.islands.references])
    guess = Guess(rows, np.append(energy, start.y[kept]), x)
    return _State(rows, new[was_free[old]], at_upper), guess


def _shared_blocks(before: Blocks, after: Blocks) -> tuple[Ints, Ints]:
    """The places of the blocks in both. An outage adds or drops all of an owner's, in order."""
    old, new = (blocks.kind << 32 | blocks.owner for blocks in (before, after))
    if np.array_equal(old, new):
        return np.arange(len(old)), np.arange(len(new))
    return np.flatnonzero(np.isin(old, new)), np.flatnonzero(np.isin(new, old))


def _solution_in(state: _State, problem: DcProblem, conditions: Conditions) -> DcSolution:
    """The values that a state implies. Raises unless they are optimal."""
    blocks, rows = problem.blocks, state.rows
    is_curved = blocks.curvature[state.free] > 0
    linear, curved = state.free[~is_curved], state.free[is_curved]
    free, flexibility = np.append(linear, curved), 1 / blocks.curvature[curved]
    if not len(linear) <= len(rows) <= len(free):
        raise SingularState
    factors = problem.by_block(rows, problem.by_bus(rows))
    system = ActiveSystem(factors[:, free], len(linear), flexibility)

    y = system.reprice(blocks.cost[free])
    x = np.where(state.at_upper, conditions.upper, conditions.lower)
    x[curved] = (y @ factors[:, curved] - blocks.cost[curved]) * flexibility
    injections = problem.injections(x, conditions.bus_loads)
    y_change, x_change = system.meet(
        -problem.slack(rows, x, injections, problem.flow.flows(injections))
    )
    x[free] += x_change
    if y_change is not None:
        y += y_change
    if not _plausible(x, y):
        raise SingularState
    return DcSolution(problem, conditions, x, state.free, state.at_upper, rows, y)


def _plausible(x: Floats, y: Floats) -> bool:
    return bool(np.isfinite(x).all() and np.abs(y).max() < _LARGEST_TRUSTED)


def _walked(guess: Guess, problem: DcProblem, conditions: Conditions) -> _State:
    walk = begin(problem, conditions, guess)
    try:
        settle(walk, conditions)
    except Blocked as blocked:
        barrier = barrier_from(problem, blocked, conditions)
        if barrier.surplus < -_NEAR_THE_END * max(abs(barrier.slope), 1.0):
            raise _infeasible(explain(problem, barrier)) from None
        raise SingularState from None
    s = walk.state
    at_upper = s.in_block_order(s.side) == AT_UPPER
    return _State(s.row[: s.active].copy(), np.sort(s.block[: s.free]), at_upper)
