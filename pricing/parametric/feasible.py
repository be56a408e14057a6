"""The feasible range of system load: its segments, its ends, and the errors beyond them."""

from collections.abc import Sequence
from dataclasses import dataclass

from pricing.errors import InfeasibleError
from pricing.opf.dc.problem import DcProblem
from pricing.parametric.load_range import RangeEnd, allowed_range
from pricing.parametric.path import SAME_LOAD, Path
from pricing.parametric.reasons import explain
from pricing.parametric.start import Guess
from pricing.parametric.tracer import NothingFeasible, trace
from pricing.progress import Progress

Window = tuple[float, float]


@dataclass(frozen=True, eq=False)
class TracedRange:
    path: Path
    ends: tuple[RangeEnd, RangeEnd]
    restarts: int


def trace_range(
    problem: DcProblem,
    window: Window | None = None,
    progress: Progress | None = None,
    guess: Guess | None = None,
    for_curve: bool = True,
) -> TracedRange:
    """Raises NothingFeasible if no load in the window is."""
    low, high = allowed_range(problem.network, for_curve)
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
    return TracedRange(found.path, (low, high), found.restarts)


def outside_range(
    what: str, loads: Sequence[float], ends: tuple[RangeEnd, RangeEnd], above: bool
) -> InfeasibleError:
    """`what` has a {} for each load. Figures get as many decimals as tell them from the end."""
    low, high = ends
    gap = min(abs(load - ends[above].load) for load in loads)
    show = f"{{:,.{2 if gap > 0.01 else 7 if gap < 1e-4 else 4}f}}".format
    end = f"ends at {show(high.load)} MW" if above else f"starts at {show(low.load)} MW"
    return InfeasibleError(
        f"{what.format(*map(show, loads))} is infeasible: the feasible range is {show(low.load)} "
        f"to {show(high.load)} MW. It {end} because {ends[above].reason}.",
        (low.load, high.load),
        (low.reason, high.reason),
    )


def never_feasible(problem: DcProblem, nothing: NothingFeasible) -> InfeasibleError:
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
