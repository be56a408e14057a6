"""The exact curve of prices against system load."""

import reprlib
import sys
from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any, Literal, cast

import numpy as np
import pandas as pd

from pricing.curve.continuous import future_limit_risk
from pricing.curve.events import event_table
from pricing.curve.segments import LossySegments, Segments, jump_between
from pricing.curve.system_load import RangeEnd, decimals_apart, system_load
from pricing.errors import InfeasibleError, InputError, flag, one_of
from pricing.grid.arrays import Floats
from pricing.grid.network import Network
from pricing.grid.notes import reverse_flow_notes
from pricing.model.losses import WITH_LOSSES
from pricing.model.parameter import Parameter
from pricing.model.prices import Prices, Reference, bus_index, row_index
from pricing.model.problem import Problem
from pricing.solver.optimum import Solution
from pricing.solver.solutions import Solutions
from pricing.solver.states import Path
from pricing.solver.tables import left_out, tabulate
from pricing.tolerances import ZERO_MW

Side = Literal["left", "right"]
Window = tuple[float, float]

_END = ("load", "reason", "is_stop", "is_nonconvex")


def outside_range(
    what: str, loads: Sequence[float], ends: tuple[RangeEnd, RangeEnd]
) -> InfeasibleError | InputError:
    """`what` has a {} for each of the loads, which all lie beyond one end."""
    (low, high), above = ends, loads[0] > ends[0].load
    show = f"{{:,.{decimals_apart(min(abs(load - ends[above].load) for load in loads))}f}}".format
    end = f"ends at {show(high.load)} MW" if above else f"starts at {show(low.load)} MW"
    if ends[above].is_nonconvex:
        return InputError(
            f"{what.format(*map(show, loads))} is off the curve with losses, which runs from "
            f"{show(low.load)} to {show(high.load)} MW. It {end} because {ends[above].reason}."
        )
    return InfeasibleError(
        f"{what.format(*map(show, loads))} is infeasible: the feasible range is {show(low.load)} "
        f"to {show(high.load)} MW. It {end} because {ends[above].reason}.",
        (low.load, high.load),
        (low.reason, high.reason),
    )


def ends_from_arrays(
    arrays: dict[str, np.ndarray],
) -> tuple[tuple[RangeEnd, RangeEnd], Window | None]:
    low, high = map(RangeEnd, *(arrays[f"end_{name}"].tolist() for name in _END))
    return (low, high), tuple(arrays["window"].tolist()) or None


def as_load(value: Any, what: str = "The load", unit: str = "MW") -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{what} must be a finite number of {unit}, not {reprlib.repr(value)}.")
    if not abs(cast(float, value)) < sys.float_info.max:
        raise InputError(f"{what} must be a finite number of {unit}.")
    return float(value)


class PriceCurve:
    """Prices, cost, dispatch and flows at every feasible system load, or value of another axis.

    At a breakpoint, `side` picks the segment to its "right" (the default) or "left".
    `problem`, `path`, `segments`, `solution`, `locate` and the array forms are for the package's
    own use.
    """

    _unit = "MW"

    def __init__(
        self,
        problem: Problem,
        path: Path,
        ends: tuple[RangeEnd, RangeEnd],
        window: Window | None = None,
        restarts: int = 0,
        *,
        _parameter: Parameter | None = None,
        _model: str = "dc",
    ) -> None:
        self.problem, self.path, self.ends = problem, path, ends
        kind, parameter = (
            LossySegments if _model == WITH_LOSSES else Segments,
            _parameter or system_load(problem),
        )
        self.segments = kind(problem, parameter, path, ends[0].load, ends[1].load)
        self.window, self.restarts = window, restarts
        self.breakpoints = self.segments.corners[self.segments.is_breakpoint]
        self.breakpoints.setflags(write=False)

    def lmp(self, load: float, side: Side = "right") -> pd.Series:
        """$/MWh by bus; NaN at a dead bus."""
        buses = bus_index(self.problem.network.case)
        return pd.Series(self._point(load, side).lmp[0], buses, name="lmp")

    def cost(self, load: float) -> float:
        """$/h, penalties included."""
        return float(self._point(load).cost[0])

    def losses(self, load: float) -> float:
        """MW lost on the branches, which is 0 in the lossless model."""
        return float(self._point(load).losses[0])

    def at(self, load: float, side: Side = "right", reference: Reference = None) -> Prices:
        """Everything about one load: prices and their parts, dispatch, flows and congestion."""
        return tabulate(self.solution(load, side), float(load), reference)

    def dispatch(self, load: float, side: Side = "right") -> pd.Series:
        """MW by unit."""
        (outputs,) = self._point(load, side).dispatch
        return pd.Series(outputs, row_index(len(outputs), "unit"), name="output")

    def flows(self, load: float, side: Side = "right") -> pd.Series:
        """MW by branch."""
        (flows,) = self._point(load, side).flows
        return pd.Series(flows, row_index(len(flows), "branch"), name="flow")

    def shares(self, load: float, side: Side = "right") -> pd.Series:
        """Each marginal unit's share of the next MW of system load."""
        shares = self.solution(load, side).shares(self.problem.network.participation)
        units = pd.Index(np.array(list(shares), dtype=np.int64) + 1, name="unit")
        return pd.Series(shares.values(), units, float, "share")

    def critical_loads(self, load: float) -> tuple[float, float]:
        """The breakpoints on either side of a load. At a breakpoint, it is the first of the two."""
        points = self.breakpoints
        after = min(int(np.searchsorted(points, self.locate(load)[1], "right")), len(points) - 1)
        return float(points[after - 1]), float(points[after])

    @cached_property
    def _events(self) -> pd.DataFrame:
        return event_table(self.problem, self.path, self.segments.corners)

    @property
    def events(self) -> pd.DataFrame:
        """A row for each change at an inner breakpoint, as load rises, the cause first."""
        return self._events.copy()

    def describe(self, load: float) -> str:
        """What changes at a breakpoint, in one sentence; "" between breakpoints."""
        _, load = self.locate(load)
        for end, verb in zip(self.ends, ("starts", "ends"), strict=True):
            if load == end.load:
                return f"The curve {verb} because {end.reason}"
        return "; ".join(self._events.description[self._events.value == load])

    @cached_property
    def knots(self) -> Floats:
        """The breakpoints at which some bus's price jumps, and the two ends."""
        is_knot = self.segments.summary.largest_jump[self.segments.is_breakpoint] != 0
        is_knot[[0, -1]] = True
        knots = self.breakpoints[is_knot]
        knots.setflags(write=False)
        return knots

    def continuous_lmp(self, load: float, neutral: bool = False) -> pd.Series:
        """The LMP plus the future limit risk price, by bus. `neutral` makes that average zero."""
        if self.window is not None:
            raise InputError(
                "Continuous LMP needs the price steps on both sides of a load. Trace the whole "
                "curve, without a window."
            )
        _, load = self.locate(load)
        after = min(int(np.searchsorted(self.knots, load, side="right")), len(self.knots) - 1)
        last, following = self.knots[after - 1 : after + 1]
        share = (load - last) / (following - last) if following > last else 0.0
        risk = future_limit_risk(
            share, self._jump(last), self._jump(following), flag(neutral, "neutral")
        )
        return (self.lmp(load) + risk).rename("continuous_lmp")

    @property
    def notes(self) -> tuple[str, ...]:
        network, notes = self.problem.network, self.problem.notes
        if network.case.dc_lines.loss1.any():
            notes += reverse_flow_notes(network, self.segments.read(lambda part: part.sent))
        return *notes, *left_out(self.problem, self.segments.model)

    def locate(self, load: float, side: Side = "right") -> tuple[int, float]:
        """The segment that answers for a load, and the load, moved on to a breakpoint it is at."""
        load, points = (
            as_load(load, "The load" if type(self) is PriceCurve else "The value", self._unit),
            self.breakpoints,
        )
        one_of(side, ("left", "right"), "The side")
        nearest = float(points[np.abs(points - load).argmin()])
        if abs(nearest - load) <= ZERO_MW:
            load = nearest
        for end in points[[0, -1]].tolist():
            if load == round(end, 2) and not points[0] <= load <= points[-1]:
                load = end  # the end as messages and pages show it
        if not points[0] <= load <= points[-1]:
            raise self._beyond(load)
        segment = np.searchsorted(self.segments.corners, load, side) - 1
        return int(np.clip(segment, 0, len(self.path) - 1)), load

    def _beyond(self, load: float) -> InputError | InfeasibleError:
        from pricing.curve.lossy import trace_with_losses
        from pricing.curve.solve import trace_curve

        if self.window and not self.window[0] <= load <= self.window[1]:
            return InputError(
                f"{load:,.2f} MW is outside this curve's window, {self.window[0]:,.2f} to "
                f"{self.window[1]:,.2f} MW. Trace a wider window, or the whole curve."
            )
        # A window does not know the whole feasible range, which the error must carry.
        trace = trace_with_losses if self.segments.model == WITH_LOSSES else trace_curve
        ends = self.ends if self.window is None else trace(self.problem).ends
        return outside_range("A system load of {} MW", [load], ends)

    def _point(self, load: float, side: Side = "right") -> Solutions:
        segment, load = self.locate(load, side)
        return self.segments.at(np.array([segment]), np.array([load]))

    def solution(self, load: float, side: Side = "right") -> Solution:
        return self._point(load, side).point(0)

    def _jump(self, load: float) -> Floats:
        if load in (self.ends[0].load, self.ends[1].load):
            return np.zeros(self.problem.flow.bus_count)
        return jump_between(self._point(load, "left").lmp[0], self._point(load).lmp[0])

    def to_arrays(self) -> dict[str, np.ndarray]:
        ends = {f"end_{name}": np.array([getattr(end, name) for end in self.ends]) for name in _END}
        rest = {
            "window": np.array(self.window or (), float),
            "model": np.array(self.segments.model),
        }
        return self.path.to_arrays() | ends | rest

    @classmethod
    def from_arrays(cls, network: Network, arrays: dict[str, np.ndarray]) -> "PriceCurve":
        path, model = Path.from_arrays(arrays), str(arrays.get("model", "dc"))
        return cls(Problem(network), path, *ends_from_arrays(arrays), _model=model)

    def __reduce__(self) -> tuple[object, ...]:
        """For copies and for other processes: a sparse factorisation cannot be pickled."""
        return PriceCurve.from_arrays, (self.problem.network, self.to_arrays())

    def __repr__(self) -> str:
        (low, high), count = self.breakpoints[[0, -1]], len(self.breakpoints) - 1
        return f"<PriceCurve: {count:,} segments from {low:,.2f} to {high:,.2f} {self._unit}>"
