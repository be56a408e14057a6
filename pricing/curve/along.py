"""The exact curve along an axis other than system load."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pricing.curve.axes import Axis, Traceable
from pricing.curve.curve import PriceCurve, Side, Window, ends_from_arrays
from pricing.curve.system_load import RangeEnd, allowed_range, decimals_apart
from pricing.errors import InfeasibleError, InputError
from pricing.model.parameter import Parameter
from pricing.model.prices import Prices, Reference
from pricing.progress import Progress
from pricing.solver.active_set import ActiveSet
from pricing.solver.farkas import FarkasCertificate, Infeasible
from pricing.solver.optimum import Solution
from pricing.solver.states import Path
from pricing.solver.tables import tabulate
from pricing.tolerances import ZERO_MW

_PAST_THE_LAST = 1.25  # times the last breakpoint, where a window ends early
_INSIDE = 0.2371  # of the window; not round, so unlikely to be a breakpoint


class AxisCurve(PriceCurve):
    """Wherever `PriceCurve` takes or gives a system load, this has a value of the axis."""

    def __init__(
        self,
        axis: Axis,
        span: Window,
        traceable: Traceable,
        path: Path,
        ends: tuple[RangeEnd, RangeEnd],
        window: Window | None,
        restarts: int = 0,
    ) -> None:
        """`traceable` is what the axis defines for `span`."""
        self._axis, self._span, self._unit = axis, span, axis.unit
        super().__init__(traceable[0], path, ends, window, restarts, _parameter=traceable[1])

    def solution(self, load: float, side: Side = "right") -> Solution:
        """On the scenario's own problem at that value, so that every table is that scenario's."""
        problem, at = self._axis.start(self.locate(load, side)[1])
        solver = ActiveSet(problem, Parameter(at, problem.rates()))
        return solver.solve_point(at, super().solution(load, side), look_ahead=False)

    def at(self, load: float, side: Side = "right", reference: Reference = None) -> Prices:
        return tabulate(self.solution(load, side), self._axis.load, reference)

    @property
    def events(self) -> pd.DataFrame:
        return super().events.assign(load=self._axis.load)

    def continuous_lmp(self, load: float, neutral: bool = False) -> pd.Series:
        raise InputError("Continuous LMP is defined along system load only. Trace that curve.")

    def _beyond(self, value: float) -> InputError | InfeasibleError:
        axis, (low, high) = self._axis, self.ends
        end = high if value > high.load else low
        digits = decimals_apart(abs(value - end.load))
        asked, span = (
            axis.show(value, digits),
            f"{low.load:,.{digits}f} to {axis.show(high.load, digits)}",
        )
        if end.is_stop:
            return InputError(
                f"{asked} is outside this curve, which covers {span}: {end.reason}. Trace it with "
                "a window that holds the value."
            )
        return InfeasibleError(
            f"With {axis.title} at {asked} the load is infeasible. The curve covers {span}, and "
            f"goes no further because {end.reason}.",
            (low.load, high.load),
            (low.reason, high.reason),
        )

    def to_arrays(self) -> dict[str, np.ndarray]:
        return super().to_arrays() | {"span": np.array(self._span)}

    def __reduce__(self) -> tuple[object, ...]:
        return curve_from_arrays, (self._axis, self.to_arrays())


def curve_from_arrays(axis: Axis, arrays: dict[str, np.ndarray]) -> AxisCurve:
    (low, high), path = arrays["span"].tolist(), Path.from_arrays(arrays)
    return AxisCurve(
        axis, (low, high), axis.define(axis, low, high), path, *ends_from_arrays(arrays)
    )


def trace_along(axis: Axis, window: Window | None, progress: Progress) -> AxisCurve:
    low, high = _traced_range(axis, window)
    problem, parameter = traceable = axis.define(axis, low.load, high.load)
    least, most = allowed_range(problem.network, for_curve=False)
    if not least.load - ZERO_MW <= axis.load <= most.load + ZERO_MW:
        because = (most if axis.load > most.load else least).reason
        raise InfeasibleError(f"A system load of {axis.load:,.2f} MW is past where {because}.")
    # Where costs move, the scenario's own value often has ties, such as a carbon price of 0.
    first = (
        low.load + _INSIDE * (high.load - low.load) if parameter.rate.cost.any() else axis.current
    )
    reached = [np.inf, -np.inf]

    def report(value: float) -> None:
        reached[:] = min(reached[0], value), max(reached[1], value)
        progress(
            (reached[1] - reached[0]) / (high.load - low.load),
            f"Tracing prices at {axis.show(value)}",
        )

    paths, proofs, refusals, restarts = list[Path](), [], list[FarkasCertificate](), 0
    for start, stop, piece in parameter.pieces(low.load, high.load):
        solver = ActiveSet(
            problem, piece, lambda: progress(0.0, "Finding a first feasible dispatch")
        )
        try:
            path, found = solver.trace(start, stop, min(max(first, start), stop), report)
        except Infeasible as infeasible:
            refusals += infeasible.certificates
            continue
        if not paths or path.points[1, -1] - path.points[0, 0] > 2 * ZERO_MW:
            paths.append(path)
            proofs.append(found)
        restarts += solver.restarts
    if not paths:
        reasons = tuple(dict.fromkeys(proof.reason(bounds_vary=True) for proof in refusals[-2:]))
        causes = "".join(f", because {reason}" for reason in reasons[-1:])
        raise InfeasibleError(
            f"A system load of {axis.load:,.2f} MW is infeasible with {axis.title} anywhere from "
            f"{low.load:,.2f} to {axis.show(high.load)}{causes}. "
            "Choose another load, or set an overload price or a shortage price.",
            None,
            reasons,
        )

    path, ends = Path.joined(paths), []
    for end, proof, value in (
        (low, proofs[0][0], path.points[0, 0]),
        (high, proofs[-1][1], path.points[1, -1]),
    ):
        reason = proof.reason(bounds_vary=True) if proof else "no dispatch is feasible beyond it"
        ends.append(end if abs(value - end.load) <= 2 * ZERO_MW else RangeEnd(float(value), reason))
    if window is None and axis.ends_early and ends[1].is_stop:
        # A kink of the parameter alone changes nothing that is worth showing.
        changes = [at for at in range(1, len(path)) if path.key(at) != path.key(at - 1)]
        last = max(*path.points[0, [0, *changes]], np.nan_to_num(axis.current, posinf=0.0), 1.0)
        if _PAST_THE_LAST * last < ends[1].load:
            ends[1] = RangeEnd(
                float(_PAST_THE_LAST * last), "no unit or limit changes state further on", True
            )
            path = path.ending_at(ends[1].load)
    return AxisCurve(
        axis, (low.load, high.load), traceable, path, (ends[0], ends[1]), window, restarts
    )


def _traced_range(axis: Axis, window: Window | None) -> tuple[RangeEnd, RangeEnd]:
    """The window, less the values that no scenario has, and those with other live islands."""
    given, whose = window or axis.window, "the window" if window else "the default window"
    low, high = (
        RangeEnd(given[0], f"{whose} starts here", True),
        RangeEnd(given[1], f"{whose} ends here", True),
    )
    if low.load <= axis.least:
        low = RangeEnd(axis.least, f"{axis.title} can be no lower", True)
    if high.load <= low.load + 2 * ZERO_MW:
        raise InputError(
            f"The window is empty, since {axis.title} cannot be below {axis.least:,g} {axis.unit}. "
            "Give a window that reaches higher."
        )
    middle = (
        high.load if axis.current == axis.least else min(max(axis.current, low.load), high.load)
    )
    live = axis.network_at(middle).live_buses

    def cut(end: RangeEnd) -> RangeEnd:
        inside, outside, trial = middle, end.load, end.load
        while abs(outside - inside) > ZERO_MW:
            is_same = np.array_equal(axis.network_at(trial).live_buses, live)
            inside, outside = (trial, outside) if is_same else (inside, trial)
            trial = (inside + outside) / 2
        reason = "an island is live on one side of it and dead on the other"
        return (
            end
            if abs(inside - end.load) <= ZERO_MW / 2
            else replace(end, load=inside, reason=reason)
        )

    return cut(low), cut(high)
