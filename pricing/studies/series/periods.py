"""The solved hours behind a PriceSeries, which the package's own studies and pages work from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.labels import unit_label
from pricing.grid.notes import reverse_flow_notes
from pricing.hours.commitment import Plan
from pricing.hours.conditions import HourlyProblem, StoreTerms
from pricing.hours.window import KEPT
from pricing.model.prices import bus_index, limit_table, row_index
from pricing.solver.optimum import Solution
from pricing.solver.solutions import Solutions
from pricing.studies.series import caveats
from pricing.studies.series.inputs import SeriesInputs
from pricing.studies.series.outages import Element
from pricing.studies.series.segments import segment_ends
from pricing.studies.timetable import counted
from pricing.tolerances import ZERO_MW

OK, MISSING, INFEASIBLE, FAILED = "ok", "missing", "infeasible", "failed"
_ROUNDING = 1e-4  # $ of a unit's day


@dataclass(frozen=True, eq=False)
class Period:
    """The solved hours that share one set of dated outages."""

    out: tuple[Element, ...]
    hourly: HourlyProblem
    solutions: Solutions

    @cached_property
    def ends(self) -> tuple[Solutions, sparse.csr_array]:
        return segment_ends(self.hourly, self.solutions)


class Congestion:
    """Which limits bind in which hours, and at what shadow price."""

    def __init__(self, hours: int, batches: Sequence[tuple[Ints, Solutions]]) -> None:
        """Each batch comes with the positions of its hours."""
        entries, self.rent = [(np.zeros(0), *np.zeros((2, 0), dtype=np.int64))], np.zeros(hours)
        described = [limit_table([], *np.zeros((2, 0))).assign(rent_mw=0.0)]
        for places, solutions in batches:
            ids, prices = solutions.shadow_prices
            found, limits = prices.tocoo(), solutions.problem.limits
            entries.append((found.data, places[found.row], ids[found.col]))
            used = np.unique(ids[found.col])
            table = limits.table(used).assign(rent_mw=limits.select(used).rent_mw)
            described.append(table.set_axis(used))
            self.rent[places] = solutions.rent
        prices, hour, limit = map(np.concatenate, zip(*entries, strict=True))
        # A row for each side of a limit that ever binds, and hours by those rows.
        table = pd.concat(described).sort_index()
        self.limits = table[~table.index.duplicated()]
        columns = self.limits.index.get_indexer(limit)
        self.shadow_prices = sparse.csc_array((prices, (hour, columns)), (hours, len(self.limits)))

    def table(self, wanted: Bools) -> pd.DataFrame:
        """Each limit over the `wanted` hours, which is a mask, the largest rent first."""
        prices = self.shadow_prices[np.flatnonzero(wanted)]
        hours, total = np.diff(prices.indptr).astype(np.int64), prices.sum(axis=0)
        naming = ["name", "side", "direction", "limit", "branch", "contingency"]
        table = self.limits[naming].assign(
            hours=hours,
            mean_shadow_price=total / np.maximum(hours, 1),
            highest_shadow_price=prices.max(axis=0).toarray().ravel() if prices.nnz else 0.0,
            rent=total * self.limits.rent_mw,
        )
        return table[hours > 0].sort_values("rent", ascending=False, ignore_index=True)


@dataclass(frozen=True, eq=False)
class Solved:
    """Hours go by position here. Arrays by hour are NaN where there are no prices."""

    inputs: SeriesInputs
    periods: list[Period]
    infeasible: list[tuple[Ints, str]]  # with words for "because"
    plans: list[Plan]  # the days of a commitment that was decided
    store_terms: StoreTerms | None
    stored: Floats  # MWh at each hour's end, by store

    def __len__(self) -> int:
        return len(self.inputs.index)

    def by_hour(
        self, columns: int, table: Callable[[Solutions], Floats], wide: bool = True
    ) -> Floats:
        """A table that is not `wide`, nor made from wide ones, is read from whole periods."""
        whole = np.empty((len(self), columns))
        whole[~self.priced] = np.nan
        for period in self.periods:
            for part in period.solutions.parts() if wide else [period.solutions]:
                whole[part.points] = table(part)
        return whole

    @cached_property
    def priced(self) -> Bools:
        priced = np.zeros(len(self), dtype=bool)
        for period in self.periods:
            priced[period.solutions.points] = True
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
            if len(some := by_hour[by_hour > ZERO_MW])
        ]

    @property
    def caveats(self) -> list[str]:
        return caveats.caveats(self)

    @property
    def model_note(self) -> str:
        return caveats.model_note(self)

    @cached_property
    def held(self) -> SeriesInputs:
        """The inputs that price these hours again with the same commitment."""
        return self.inputs.held(self.plans)

    @cached_property
    def days(self) -> pd.DataFrame:
        """By the first hour of each day that was decided: gap, timed_out and reserve_short_mw."""
        rows = [
            (plan.gap, plan.timed_out, plan.reserve_short[first : first + KEPT].max())
            for plan in self.plans
            for first in range(0, len(plan.on), KEPT)
        ]
        index = self.inputs.index[::KEPT][: len(rows)].rename("day")
        return pd.DataFrame(rows, index, ["gap", "timed_out", "reserve_short_mw"])

    @cached_property
    def in_service(self) -> Bools:
        """By hour and unit, whether it is neither out nor cut off."""
        schedule, network = self.inputs.schedule, self.inputs.network
        live = {period.out: period.solutions.network.live_units for period in self.periods}
        by_set = np.array([live.get(out, network.case.units.in_service) for out in schedule.sets])
        for row, out in zip(by_set, schedule.sets, strict=True):
            row[[index for kind, index in out if kind == "unit"]] = False
        return by_set[schedule.of_hour]

    @cached_property
    def on(self) -> Bools:
        """By hour and unit."""
        given = self.held.commitment
        return self.in_service & given if isinstance(given, np.ndarray) else self.in_service

    @cached_property
    def switches(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """By hour and unit: 1 for a start, and the $ of a start or a stop, under commitment."""
        units = self.inputs.network.case.units
        if self.inputs.commitment is None:
            return (sparse.csr_array((len(self), len(units))),) * 2
        hour, unit = np.nonzero(self.on[1:] != self.on[:-1])
        is_start, where = self.on[hour + 1, unit], (hour + 1, unit)
        costs = np.where(is_start, units.start_cost[unit], units.stop_cost[unit])
        starts, costs = (
            sparse.csr_array((each, where), self.on.shape) for each in (1.0 * is_start, costs)
        )
        return starts, costs

    @cached_property
    def start_costs(self) -> Floats:
        """$ by hour, of starts and stops."""
        return np.where(self.priced, self.switches[1].sum(axis=1), np.nan)

    @cached_property
    def losses(self) -> Floats:
        """MW by hour, in the branches."""
        if self.inputs.model == "dc":
            return np.where(self.priced, 0.0, np.nan)
        return self.by_hour(1, lambda part: part.losses[:, None])[:, 0]

    @cached_property
    def discharged(self) -> Floats:
        """MW by hour and store, negative where it charges."""
        table = np.full(self.stored.shape, np.nan)
        for period in self.periods if table.size else ():
            for part in period.solutions.parts():
                table[part.points] = period.hourly.discharged(part)
        return table

    @cached_property
    def costs(self) -> Floats:
        """Three rows: $/h with starts and stops, MW shed or cut off, and MW over limits."""
        costs = np.full((len(self), 3), np.nan)
        for period in self.periods:
            ends, weights = period.ends
            costs[ends.points] = ends.read(
                lambda s: np.c_[s.cost, s.total_unserved, s.total_overload]
            )
            costs[period.solutions.points] = weights @ costs
        costs[:, 0] += self.start_costs
        return costs.T

    @cached_property
    def reverse_flows(self) -> list[str]:
        """A sentence on the lossy DC lines that run backwards in some hour, if any do."""
        network = self.inputs.network
        if not (lines := network.case.dc_lines).loss1.any():
            return []
        return reverse_flow_notes(network, self.by_hour(len(lines), lambda part: part.sent))

    @cached_property
    def accounts(self) -> "Accounts":
        return Accounts(self, self.priced)

    @cached_property
    def congestion(self) -> Congestion:
        return Congestion(len(self), [(p.solutions.points, p.solutions) for p in self.periods])

    def solution(self, position: int) -> Solution | None:
        """One hour in full, if it has prices."""
        for period in self.periods:
            if len(place := np.flatnonzero(period.solutions.points == position)):
                return period.solutions.point(int(place[0]))
        return None


class Accounts:
    """Energy and money, in one pass that never holds every price at once."""

    def __init__(self, solved: Solved, wanted: Bools) -> None:
        """The totals by unit and by bus are over the `wanted` hours, which is a mask."""
        case = solved.inputs.network.case
        by_hour, by_unit = np.full((len(solved), 5), np.nan), np.zeros((4, len(case.units)))
        price_sum, priced = np.zeros((2, len(case.buses)))
        highest = np.full(len(case.buses), np.nan)
        days, (starts, start_costs) = _days(solved.inputs, wanted), solved.switches
        loss = (days @ start_costs).toarray()  # by day and unit
        for period in solved.periods:
            ends, weights = period.ends
            by_day = (days[:, period.solutions.points] @ weights).tocsc()
            stands_for = by_day.sum(axis=0)
            for part in ends.parts():
                lmp, served, counts = part.lmp, part.served, stands_for[part.points]
                extremes = np.fmin.reduce(lmp, axis=1), np.fmax.reduce(lmp, axis=1)
                by_hour[part.points] = np.c_[
                    part.paid_for(served), served.sum(axis=1), *extremes, part.emissions
                ]
                energy = part.dispatch, period.hourly.curtailed(part)
                revenue, costs = part.unit_revenue, part.unit_costs
                by_unit += [counts @ each for each in (*energy, revenue, costs)]
                loss += by_day[:, part.points] @ (costs - revenue)
                highest = np.fmax(
                    highest, np.fmax.reduce(lmp, initial=np.nan, where=counts[:, None] > 0)
                )
                price_sum += np.nan_to_num(counts @ lmp)
            by_hour[period.solutions.points] = weights @ by_hour
            priced += wanted[period.solutions.points].sum() * ends.network.live_buses

        by_unit[3] += wanted @ start_costs
        columns = ["mwh", "curtailed_mwh", "revenue", "cost"]
        self.units = units = pd.DataFrame(by_unit.T, row_index(len(case.units), "unit"), columns)
        units.insert(0, "name", [unit_label(case, unit) for unit in range(len(case.units))])
        units.insert(1, "bus", case.units.bus_number)
        units.insert(5, "capture_price", _ratio(by_unit[2], by_unit[0]))
        units["profit"] = units.revenue - units.cost
        units["fuel"] = pd.array([fuel or None for fuel in case.units.fuel], dtype=str)
        units["starts"] = (wanted @ starts).astype(np.int64)
        emitted = units.mwh * solved.inputs.network.emission_rates
        units["emissions"] = emitted.where(emitted.notna() | (units.mwh.abs() > ZERO_MW), 0.0)
        units["uplift"] = (loss * (loss > _ROUNDING)).sum(axis=0) + 0.0
        self.stores = _store_accounts(solved, wanted)
        buses = {"mean_price": _ratio(price_sum, priced), "highest_price": highest}
        self.buses = pd.DataFrame(buses | {"hours": priced.astype(np.int64)}, bus_index(case))
        columns = ["payments", "served", "lowest_price", "highest_price", "emissions"]
        self.hours = pd.DataFrame(by_hour, solved.inputs.index, columns)
        self.hours["average_price"] = _ratio(by_hour[:, 0], by_hour[:, 1])
        self.hours["average_emissions"] = _ratio(by_hour[:, 4], by_hour[:, 1])


def _days(inputs: SeriesInputs, wanted: Bools) -> sparse.csr_array:
    """Days by hours: 1 for each wanted hour of a calendar day, or of 24 rows without dates."""
    hours = np.arange(len(wanted))
    day = hours // KEPT if inputs.clock is None else pd.factorize(inputs.clock.normalize())[0]
    days = sparse.csr_array((1.0 * wanted, (day, hours)))
    days.eliminate_zeros()
    return days


def _store_accounts(solved: Solved, wanted: Bools) -> pd.DataFrame:
    stores, mw = solved.inputs.network.storage, solved.discharged[wanted]
    buses, lmp = np.array([store.bus for store in stores], dtype=np.int64), 0 * mw
    if stores:
        lmp = solved.by_hour(len(buses), lambda part: part.lmp_at(buses), wide=False)[wanted]
    columns = {
        "bus": solved.inputs.network.case.buses.number[buses],
        "mw": [store.power for store in stores],
        "mwh": [store.energy for store in stores],
        "charged_mwh": (-mw).clip(min=0).sum(axis=0),
        "discharged_mwh": mw.clip(min=0).sum(axis=0),
        "revenue": np.nansum(mw * lmp, axis=0),
    }
    return pd.DataFrame(columns, row_index(len(stores), "store"))


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.full(len(above), np.nan), where=np.abs(below) > ZERO_MW)
