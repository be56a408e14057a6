"""The solved hours behind a PriceSeries, which the package's own studies and pages work from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.solution import DcSolution
from pricing.studies.series.accounts import Accounts, costs_and_shortfalls, keep_accounts
from pricing.studies.series.congestion import Congestion, find_congestion
from pricing.studies.series.inputs import SeriesInputs
from pricing.studies.series.period import Period
from pricing.studies.series.timetable import counted

OK, MISSING, INFEASIBLE, FAILED = "ok", "missing", "infeasible", "failed"
_SOME_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Solved:
    """Hours go by position here. Arrays by hour are NaN where there are no prices."""

    inputs: SeriesInputs
    periods: list[Period]
    infeasible: list[tuple[Ints, str]]  # with words for "because"

    def __len__(self) -> int:
        return len(self.inputs.index)

    @cached_property
    def priced(self) -> Bools:
        priced = np.zeros(len(self), dtype=bool)
        for period in self.periods:
            priced[period.outcomes.hours] = True
        return priced

    @cached_property
    def verdicts(self) -> tuple[np.ndarray, np.ndarray]:
        """Each hour's status, and the reason if it has no prices."""
        known, no_load = self.inputs.known, np.isnan(self.inputs.demand.total)
        status = np.where(known, FAILED, MISSING).astype(object)
        reason = np.where(no_load, "no load is given", "no availability is given").astype(object)
        reason[known] = "we could neither prove prices nor prove that there are none"
        for hours, because in self.infeasible:
            status[hours], reason[hours] = INFEASIBLE, because
        status[self.priced], reason[self.priced] = OK, ""
        return status, reason

    @property
    def left_out(self) -> str:
        """Which hours the totals and averages leave out, in a sentence."""
        kinds, counts = np.unique(self.verdicts[0][~self.priced], return_counts=True)
        if not len(kinds):
            return f"Totals and averages cover all {counted(len(self))}."
        why = ", ".join(f"{count:,} {kind}" for kind, count in zip(kinds, counts, strict=True))
        return f"Totals and averages leave out {counts.sum():,} of {counted(len(self))}: {why}."

    @property
    def shortfalls(self) -> list[str]:
        """Sentences on the load that is not served, and the limits that are not kept."""
        kinds = zip(("Load is shed or cut off", "Limits are exceeded"), self.costs[1:], strict=True)
        return [
            f"{what} in {counted(len(some))}, by {some.sum():,.2f} MWh in all."
            for what, by_hour in kinds
            if len(some := by_hour[by_hour > _SOME_MW])
        ]

    @cached_property
    def costs(self) -> Floats:
        """Three rows: the cost in $/h, MW shed or cut off, and MW over limits."""
        return costs_and_shortfalls(len(self), self.periods)

    @cached_property
    def accounts(self) -> Accounts:
        return keep_accounts(self.inputs, self.periods, self.priced)

    @cached_property
    def congestion(self) -> Congestion:
        return find_congestion(len(self), self.periods)

    def solution(self, position: int) -> DcSolution | None:
        """One hour in full, if it has prices."""
        for period in self.periods:
            if len(place := np.flatnonzero(period.outcomes.hours == position)):
                return period.solution(int(place[0]))
        return None
