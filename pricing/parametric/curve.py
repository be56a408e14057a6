"""The exact curve of prices against system load."""

import reprlib
import sys
from functools import cached_property
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from pricing.errors import InfeasibleError, InputError, flag, one_of
from pricing.grid.arrays import Floats
from pricing.grid.network import Network
from pricing.opf.dc.blocks import Kind
from pricing.opf.dc.notes import network_notes
from pricing.opf.dc.problem import DcProblem
from pricing.opf.dc.solution import DcSolution
from pricing.opf.dc.tables import bus_index, priced_load, row_index, tabulate
from pricing.opf.reference import Reference
from pricing.opf.result import Prices
from pricing.parametric.continuous import future_limit_risk
from pricing.parametric.events import event_table
from pricing.parametric.feasible import Window, outside_range, trace_range
from pricing.parametric.load_range import RangeEnd
from pricing.parametric.path import SAME_LOAD, Path
from pricing.parametric.segments import Segments, jump_between

Side = Literal["left", "right"]


def as_load(value: object, what: str = "The load") -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{what} must be a finite number of MW, not {reprlib.repr(value)}.")
    if not abs(value) < sys.float_info.max:
        raise InputError(f"{what} must be a finite number of MW.")
    return float(value)


class PriceCurve:
    """Prices, cost, dispatch and flows at every feasible system load, in MW.

    At a breakpoint, `side` picks the segment to its "right" (the default) or "left".
    `problem`, `path`, `segments`, `solution`, `locate` and the array forms are for the package's
    own use.
    """

    def __init__(
        self,
        problem: DcProblem,
        path: Path,
        ends: tuple[RangeEnd, RangeEnd],
        window: Window | None = None,
        restarts: int = 0,
    ) -> None:
        self.problem, self.path, self.segments = problem, path, Segments(problem, path)
        self.ends, self.window, self.restarts = ends, window, restarts
        self.breakpoints = np.concatenate([[ends[0].load], path.loads[1, :-1], [ends[1].load]])
        self.breakpoints.setflags(write=False)

    def lmp(self, load: float, side: Side = "right") -> pd.Series:
        """$/MWh by bus; NaN at a dead bus."""
        segment, load = self.locate(load, side)
        return self._by_bus(self.problem.bus_prices(*self._multipliers(segment, load)), "lmp")

    def cost(self, load: float) -> float:
        """$/h, penalties included."""
        return float(self.problem.cost(self._blocks(*self.locate(load))))

    def at(self, load: float, side: Side = "right", reference: Reference = None) -> Prices:
        """Everything about one load: prices and their parts, dispatch, flows and congestion."""
        solution = self.solution(load, side)
        return tabulate(solution, priced_load(solution, float(load)), reference)

    def dispatch(self, load: float) -> pd.Series:
        """MW by unit."""
        outputs = self.problem.blocks.unit_outputs(self._blocks(*self.locate(load)))
        return pd.Series(outputs, row_index(len(outputs), "unit"), name="output")

    def flows(self, load: float) -> pd.Series:
        """MW by branch."""
        flows = self.solution(load).flows
        return pd.Series(flows, row_index(len(flows), "branch"), name="flow")

    def shares(self, load: float, side: Side = "right") -> pd.Series:
        """Each marginal unit's share of the next MW of system load."""
        solution, blocks = self.solution(load, side), self.problem.blocks
        rates, _ = solution.response(self.problem.network.participation)
        shares = blocks.by_owner(Kind.OFFER, rates, len(blocks.unit_base))
        units = np.unique(blocks.owner[solution.free[blocks.kind[solution.free] == Kind.OFFER]])
        return pd.Series(shares[units], pd.Index(units + 1, name="unit"), name="share")

    def critical_loads(self, load: float) -> tuple[float, float]:
        """The breakpoints on either side of a load. At a breakpoint, it is the first of the two."""
        segment, _ = self.locate(load)
        return float(self.breakpoints[segment]), float(self.breakpoints[segment + 1])

    @cached_property
    def _events(self) -> pd.DataFrame:
        return event_table(self.problem, self.path, self.breakpoints)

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
        return "; ".join(self._events.description[self._events.load == load])

    @cached_property
    def knots(self) -> Floats:
        """The breakpoints at which some bus's price jumps, and the two ends."""
        is_knot = self.segments.summary.largest_jump != 0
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
        return tuple(network_notes(self.problem))

    def locate(self, load: float, side: Side = "right") -> tuple[int, float]:
        """The segment that answers for a load, and the load, moved on to a breakpoint it is at."""
        load, points = as_load(load), self.breakpoints
        one_of(side, ("left", "right"), "The side")
        nearest = float(points[np.abs(points - load).argmin()])
        if abs(nearest - load) <= SAME_LOAD:
            load = nearest
        for end in points[[0, -1]].tolist():
            if load == round(end, 2) and not points[0] <= load <= points[-1]:
                load = end  # the end as messages and pages show it
        if not points[0] <= load <= points[-1]:
            if self.window and not self.window[0] <= load <= self.window[1]:
                raise InputError(
                    f"{load:,.2f} MW is outside this curve's window, {self.window[0]:,.2f} to "
                    f"{self.window[1]:,.2f} MW. Trace a wider window, or the whole curve."
                )
            raise self._infeasible(load)
        return int(np.clip(np.searchsorted(points, load, side) - 1, 0, len(self.path) - 1)), load

    def _infeasible(self, load: float) -> InfeasibleError:
        # A window does not know the whole feasible range, which the error must carry.
        ends = self.ends if self.window is None else trace_range(self.problem).ends
        return outside_range("A system load of {} MW", [load], ends, load > self.ends[1].load)

    def solution(self, load: float, side: Side = "right") -> DcSolution:
        segment, load = self.locate(load, side)
        return DcSolution(
            self.problem,
            self.problem.conditions(load),
            self._blocks(segment, load),
            self.path.free.of(segment)[0],
            self.path.full_blocks(segment, len(self.problem.blocks)),
            *self._multipliers(segment, load),
        )

    def _multipliers(self, segment: int, load: float) -> tuple[np.ndarray, Floats]:
        rows, (first, last) = self.path.rows.of(segment)
        return rows, first + self.path.share(segment, load) * (last - first)

    def _blocks(self, segment: int, load: float) -> Floats:
        segments = np.array([segment])
        conditions = self.problem.conditions(load)
        return self.path.dispatch(segments, self.path.share(segments, load), conditions)[0]

    def _jump(self, load: float) -> Floats:
        if load in (self.ends[0].load, self.ends[1].load):
            return np.zeros(self.problem.flow.bus_count)
        return jump_between(self.lmp(load, "left").to_numpy(), self.lmp(load).to_numpy())

    def _by_bus(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, bus_index(self.problem.network.case), name=name)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return self.path.to_arrays() | {
            "end_loads": np.array([end.load for end in self.ends]),
            "end_reasons": np.array([end.reason for end in self.ends]),
            "window": np.array(self.window or (), dtype=float),
        }

    @classmethod
    def from_arrays(cls, network: Network, arrays: dict[str, np.ndarray]) -> "PriceCurve":
        low, high = map(RangeEnd, arrays["end_loads"].tolist(), arrays["end_reasons"].tolist())
        window = tuple(arrays["window"].tolist()) or None
        return cls(DcProblem(network), Path.from_arrays(arrays), (low, high), window)

    def __reduce__(self) -> tuple[object, ...]:
        """For copies and for other processes: a sparse factorisation cannot be pickled."""
        return PriceCurve.from_arrays, (self.problem.network, self.to_arrays())

    def __repr__(self) -> str:
        low, high = self.breakpoints[[0, -1]]
        return f"<PriceCurve: {len(self.path):,} segments from {low:,.2f} to {high:,.2f} MW>"
