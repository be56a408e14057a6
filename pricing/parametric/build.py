"""From a DC problem to its curve, or to its optimum at one load, or to the reason there is none."""

from pricing.errors import InfeasibleError
from pricing.opf.dc.problem import DcProblem
from pricing.opf.dc.solution import DcSolution
from pricing.parametric.curve import PriceCurve, Window, outside_range
from pricing.parametric.load_range import RangeEnd, allowed_range
from pricing.parametric.path import SAME_LOAD
from pricing.parametric.reasons import explain
from pricing.parametric.start import Guess
from pricing.parametric.tracer import NothingFeasible, trace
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
            raise _never_feasible(problem, nothing) from None
    ends = trace_curve(problem, None, progress).ends
    what = f"Every load from {window[0]:,.2f} to {window[1]:,.2f} MW"
    raise outside_range(what, ends, above=window[0] > ends[0].load)


def solve_near(problem: DcProblem, load: float, guess: Guess | None = None) -> DcSolution | None:
    """The optimum at one load, to the right of a breakpoint, or None if it is infeasible."""
    try:
        window = load - _NEIGHBOURHOOD, load + _NEIGHBOURHOOD
        return _trace_within(problem, window, None, guess).solution(load)
    except (NothingFeasible, InfeasibleError):
        return None


def solve(problem: DcProblem, load: float, progress: Progress | None = None) -> DcSolution:
    """As `solve_near`, but an infeasible load raises, with the range that is feasible."""
    return solve_near(problem, load) or trace_curve(problem, None, progress).solution(load)


def _trace_within(
    problem: DcProblem, window: Window | None, progress: Progress | None, guess: Guess | None = None
) -> PriceCurve:
    low, high = allowed_range(problem.network)
    if window is not None:
        low = max(low, RangeEnd(window[0], "the window starts here"), key=lambda end: end.load)
        high = min(high, RangeEnd(window[1], "the window ends here"), key=lambda end: end.load)
    if low.load > high.load:
        raise NothingFeasible([])
    found = trace(problem, low.load, high.load, progress, guess)
    reached = float(found.path.loads[0, 0]), float(found.path.loads[1, -1])
    low, high = (
        end
        if barrier is None or abs(load - end.load) <= SAME_LOAD
        else RangeEnd(load, explain(problem, barrier))
        for end, barrier, load in zip((low, high), found.barriers, reached, strict=True)
    )
    return PriceCurve(problem, found.path, (low, high), window, found.restarts)


def _never_feasible(problem: DcProblem, nothing: NothingFeasible) -> InfeasibleError:
    reasons = tuple(explain(problem, barrier) for barrier in nothing.barriers)
    causes = []
    for barrier, reason in zip(nothing.barriers, reasons, strict=True):
        which = "Lower" if barrier.slope > 0 else "Higher" if barrier.slope < 0 else "All"
        causes.append(f"{which} loads fail because {reason}. ")
    return InfeasibleError(
        f"{problem.network.case.name} is infeasible at every system load. {''.join(causes)}"
        "Raise a limit, or set an overload price or a shortage price.",
        None,
        reasons,
    )
