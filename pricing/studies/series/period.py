"""The solved hours that share one network, and how to read prices and dispatch from them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pricing.grid.arrays import Floats, Ints
from pricing.grid.network import Network
from pricing.opf.dc.check import MW_TOLERANCE
from pricing.opf.dc.problem import DcProblem
from pricing.opf.dc.solution import DcSolution
from pricing.parametric.hourly import HourlyProblem, at_points
from pricing.parametric.outcomes import Outcomes
from pricing.studies.series.outages import Element

_PART_CELLS = 400_000


def network_without(network: Network, out: tuple[Element, ...]) -> Network:
    for kind, index in out:
        network = network.without(**{kind: index})
    return network


@dataclass(frozen=True, eq=False)
class Period:
    out: tuple[Element, ...]
    hourly: HourlyProblem
    outcomes: Outcomes

    @property
    def problem(self) -> DcProblem:
        return self.hourly.problem

    def parts(self, width: int | None = None) -> list[Outcomes]:
        """The hours, so few at a time that a dense table of them is small."""
        return self.outcomes.split(max(_PART_CELLS // (width or self.hourly.width), 32))

    def prices(
        self, buses: Ints | slice = slice(None), width: int | None = None
    ) -> Iterator[tuple[Outcomes, Floats]]:
        """Each part with its prices at these buses, which are NaN where dead."""
        problem, ever = self.problem, np.unique(self.outcomes.rows.ids)
        factors, cap = problem.by_bus(ever)[:, buses], problem.price_cap[buses]
        dead = np.flatnonzero(np.isnan(cap))
        for part in self.parts(width):
            rows, y = part.multipliers()
            prices = y @ factors[np.searchsorted(ever, rows)]
            if problem.network.shortage_price is not None and (prices > cap).any():
                # A negative load has nothing to shed.
                sheds = self.hourly.demand.bus_loads(part.hours, buses) >= -MW_TOLERANCE
                np.minimum(prices, cap, out=prices, where=sheds)
            prices[:, dead] = np.nan
            yield part, prices

    def blocks(self, part: Outcomes) -> Floats:
        return part.dispatch(self.hourly.bounds(part.hours))

    def flows(self, part: Outcomes) -> Floats:
        conditions = self.hourly.conditions(part.hours)
        injections = self.problem.injections(part.dispatch(conditions), conditions.bus_loads)
        return self.problem.flow.flows(injections)

    def solution(self, place: int) -> DcSolution:
        """One hour in full, checked afresh."""
        one = self.outcomes.take(np.array([place]))
        conditions = self.hourly.conditions(one.hours)
        return DcSolution(
            self.problem,
            at_points(conditions, 0),
            one.dispatch(conditions)[0],
            one.free.ids,
            one.full_blocks(len(self.problem.blocks))[0],
            one.rows.ids,
            one.rows.values[0],
        )
