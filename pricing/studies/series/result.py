"""The prices of many hours. Each table is worked out when it is first asked for."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.notes import LEFT_OUT, network_notes
from pricing.opf.dc.solution import DcSolution
from pricing.opf.dc.tables import bus_index, row_index
from pricing.parametric.patterns import SystemPattern, describe_pattern
from pricing.studies.history import History
from pricing.studies.series.accounts import Accounts, costs_and_shortfalls, keep_accounts
from pricing.studies.series.congestion import Congestion, find_congestion
from pricing.studies.series.inputs import SeriesInputs
from pricing.studies.series.pattern_table import PatternCount, count_patterns, pattern_table
from pricing.studies.series.period import Period
from pricing.studies.series.timetable import counted

OK, MISSING, INFEASIBLE, FAILED = "ok", "missing", "infeasible", "failed"
_SOME_MW = 1e-6


class PriceSeries:
    """DC results by hour. An hour that is not "ok" is NaN in every table and in no total.

    `inputs`, `periods`, `infeasible`, `accounts` and `congestion` are for the package's own use.
    """

    def __init__(
        self, inputs: SeriesInputs, periods: list[Period], infeasible: list[tuple[Ints, str]]
    ) -> None:
        self.inputs, self.periods, self.infeasible = inputs, periods, infeasible
        self.index, self._case = inputs.index, inputs.network.case

    def __len__(self) -> int:
        return len(self.index)

    @cached_property
    def hours(self) -> pd.DataFrame:
        """By hour: load_mw, cost, status, the reason if not "ok", unserved_mw and overload_mw."""
        known, load = self.inputs.known, self.inputs.demand.total
        status = np.where(known, FAILED, MISSING).astype(object)
        reason = np.where(np.isnan(load), "no load is given", "no availability is given").astype(
            object
        )
        reason[known] = "we could neither prove prices nor prove that there are none"
        for hours, because in self.infeasible:
            status[hours], reason[hours] = INFEASIBLE, because
        status[self.priced], reason[self.priced] = OK, ""
        cost, unserved, overload = self._costs
        columns = {"load_mw": load, "cost": cost, "status": status, "reason": reason}
        return pd.DataFrame(
            columns | {"unserved_mw": unserved, "overload_mw": overload}, self.index
        )

    @cached_property
    def priced(self) -> Bools:
        priced = np.zeros(len(self), dtype=bool)
        for period in self.periods:
            priced[period.outcomes.hours] = True
        return priced

    @property
    def status(self) -> pd.Series:
        """By hour: "ok", "missing", "infeasible" or "failed"."""
        return self.hours.status

    @cached_property
    def _costs(self) -> Floats:
        return costs_and_shortfalls(len(self), self.periods)

    @property
    def cost(self) -> pd.Series:
        """$/h by hour, penalties included."""
        return pd.Series(self._costs[0], self.index, name="cost", copy=True)

    @cached_property
    def lmp(self) -> pd.DataFrame:
        """$/MWh, hours by buses. On a large grid, `lmp_at` needs far less memory."""
        return self._by_hour(self._prices(slice(None)), bus_index(self._case))

    def lmp_at(self, buses: Iterable[int]) -> pd.DataFrame:
        """$/MWh, hours by these buses."""
        chosen = np.array([self._case.bus_index(bus) for bus in buses], dtype=np.int64)
        return self._by_hour(self._prices(chosen), bus_index(self._case)[chosen])

    def _prices(self, buses: Ints | slice) -> Floats:
        table = self._blank(len(self._case.buses.number[buses]))
        for period in self.periods:
            for part, prices in period.prices(buses, max(table.shape[1], 200)):
                table[part.hours] = prices
        return table

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """MW, hours by units."""
        table = self._blank(len(self._case.units))
        for period in self.periods:
            for part in period.parts():
                table[part.hours] = period.problem.blocks.unit_outputs(period.blocks(part))
        return self._by_hour(table, row_index(table.shape[1], "unit"))

    @cached_property
    def flows(self) -> pd.DataFrame:
        """MW, hours by branches."""
        table = self._blank(len(self._case.branches))
        for period in self.periods:
            for part in period.parts():
                table[part.hours] = period.flows(part)
        return self._by_hour(table, row_index(table.shape[1], "branch"))

    @cached_property
    def accounts(self) -> Accounts:
        return keep_accounts(self.inputs, self.periods, self.priced)

    @property
    def units(self) -> pd.DataFrame:
        """By unit: name, bus, mwh, curtailed_mwh, revenue, capture_price, cost and profit."""
        return self.accounts.units

    @cached_property
    def congestion(self) -> Congestion:
        return find_congestion(len(self), self.periods)

    @cached_property
    def constraints(self) -> pd.DataFrame:
        """Each side of a limit that ever binds: its hours, shadow prices and rent in $."""
        return self.congestion.table(self.priced)

    @cached_property
    def shadow_prices(self) -> pd.DataFrame:
        """$/MWh, hours by the constraints that ever bind, on whichever side, and 0 when slack."""
        names = pd.Index(self.constraints.name.unique(), name="constraint")
        entries = self.congestion.shadow_prices.tocoo()
        table = np.zeros((len(self), len(names)))
        columns = names.get_indexer(self.congestion.limits.name)
        np.add.at(table, (entries.row, columns[entries.col]), entries.data)
        table[~self.priced] = np.nan
        return self._by_hour(table, names)

    @cached_property
    def _patterns(self) -> PatternCount:
        return count_patterns(len(self), self.periods)

    @cached_property
    def patterns(self) -> pd.DataFrame:
        """By pattern, the most frequent first: hours, loads, marginal units and binding limits."""
        return pattern_table(self._patterns, self.congestion, self.inputs.demand.total)

    @property
    def pattern_by_hour(self) -> pd.Series:
        numbers = pd.Series(self._patterns.of_hour, self.index, dtype="Int64", name="pattern")
        return numbers.where(self.priced)

    def pattern_at(self, position: int, buses: Sequence[int] | None = None) -> SystemPattern:
        """The pattern of the hour at this position, with sensitivities to these buses' loads."""
        return describe_pattern(self.solution(position), buses)

    def solution(self, position: int) -> DcSolution:
        for period in self.periods:
            if len(place := np.flatnonzero(period.outcomes.hours == position)):
                return period.solution(int(place[0]))
        raise InputError(f"There is no priced hour at position {position}. See the hours' status.")

    @cached_property
    def history(self) -> History:
        """What a market would publish of these hours, with the loads' own columns."""
        units, branches = self._case.units, self._case.branches
        on = self.inputs.network.live_units
        capacities = {"min": np.where(on, units.p_min, 0.0), "max": np.where(on, units.p_max, 0.0)}
        limits = np.stack([-branches.rating, branches.rating])
        for period in reversed(self.periods):
            known, live = (
                period.problem.limits,
                np.flatnonzero(period.problem.network.live_branches),
            )
            limits[:, live] = known.lower[live], known.upper[live]
        return History(
            self.inputs.loads,
            self.dispatch,
            self.flows,
            self.lmp,
            pd.DataFrame(capacities, self.dispatch.columns),
            pd.DataFrame(limits.T, self.flows.columns, ["min", "max"]),
        )

    @property
    def left_out(self) -> str:
        """Which hours the totals and averages leave out, in a sentence."""
        counts = self.status[~self.priced].value_counts()
        if counts.empty:
            return f"Totals and averages cover all {counted(len(self))}."
        kinds = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        return f"Totals and averages leave out {counts.sum():,} of {counted(len(self))}: {kinds}."

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was understood of the inputs, and what to know before trusting the numbers."""
        notes = [*self.inputs.reading, *self.inputs.notes, self.left_out]
        for column, what in (
            ("unserved_mw", "Load is shed or cut off"),
            ("overload_mw", "Limits are exceeded"),
        ):
            if len(some := self.hours[column][self.hours[column] > _SOME_MW]):
                notes.append(f"{what} in {counted(len(some))}, by {some.sum():,.2f} MWh in all.")
        always = self.periods[0] if self.periods and not self.periods[0].out else None
        known = set(network_notes(always.problem)) if always else set()
        for period in self.periods:
            for note in network_notes(period.problem)[:-1]:
                if not period.out or note not in known:
                    notes.append(f"During a dated outage: {note}" if period.out else note)
        return (*dict.fromkeys(notes), LEFT_OUT)

    def _blank(self, width: int) -> Floats:
        table = np.empty((len(self), width))
        table[~self.priced] = np.nan
        return table

    def _by_hour(self, table: Floats, columns: Any) -> pd.DataFrame:
        return pd.DataFrame(table, self.index, columns, copy=False)

    def __repr__(self) -> str:
        return f"<PriceSeries: {self.priced.sum():,} of {counted(len(self))} priced>"
