"""From a DC problem to its curve, or to its optimum at one load, or to the reason there is none."""

from pricing.opf.dc.problem import DcProblem
from pricing.opf.dc.solution import DcSolution
from pricing.parametric.curve import PriceCurve
from pricing.parametric.feasible import Window, never_feasible, outside_range, trace_range
from pricing.parametric.path import SAME_LOAD
from pricing.parametric.start import Guess
from pricing.parametric.tracer import NothingFeasible
from pricing.progress import Progress

# Tracing this many MW to each side of a load shows whether it is a breakpoint.
_NEIGHBOURHOOD = 1e-3


def trace_curve(
    problem: DcProblem, window: Window | None = None, progress: Progress | None = None
) -> PriceCurve:
    try:
        return _trace_within(problem, window, progress)
    except NothingFeasible as nothing:
        if window is None:
            raise never_feasible(problem, nothing) from None
    ends = trace_curve(problem, None, progress).ends
    raise outside_range("Every load from {} to {} MW", window, ends, above=window[0] > ends[0].load)


def solve_near(
    problem: DcProblem, load: float, guess: Guess | None = None, progress: Progress | None = None
) -> DcSolution | None:
    """The optimum at one load, to the right of a breakpoint, or None if it is infeasible."""
    try:
        window = load - _NEIGHBOURHOOD, load + _NEIGHBOURHOOD
        near = _trace_within(problem, window, progress, guess, for_curve=False)
    except NothingFeasible:
        return None
    low, high = near.breakpoints[[0, -1]]
    return near.solution(load) if low - SAME_LOAD <= load <= high + SAME_LOAD else None


def solve(problem: DcProblem, load: float, progress: Progress | None = None) -> DcSolution:
    """As `solve_near`, but an infeasible load raises, with the range that is feasible."""
    near = solve_near(problem, load, progress=progress)
    return near or trace_curve(problem, None, progress).solution(load)


def _trace_within(
    problem: DcProblem,
    window: Window | None,
    progress: Progress | None,
    guess: Guess | None = None,
    for_curve: bool = True,
) -> PriceCurve:
    found = trace_range(problem, window, progress, guess, for_curve)
    return PriceCurve(problem, found.path, found.ends, window, found.restarts)
