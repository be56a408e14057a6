"""Working out one outage's row, starting from the base solution."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pricing.errors import InfeasibleError, PricingError, SolverError
from pricing.grid.arrays import Bools
from pricing.grid.islands import connected_parts
from pricing.grid.labels import listing, unit_label
from pricing.grid.network import Network
from pricing.grid.outage_factors import splitting_branches
from pricing.grid.outaged_flow import DividedFlow, flow_without_loop_branch
from pricing.grid.power_flow import PowerFlow
from pricing.opf.dc.names import name_limits
from pricing.opf.dc.problem import DcProblem
from pricing.opf.dc.solution import DcSolution
from pricing.parametric.build import solve, trace_curve
from pricing.studies.screen.outages import BRANCH, Outage
from pricing.studies.screen.reading import Reading, read, unserved
from pricing.studies.screen.warm import solve_from

OK, INFEASIBLE, FAILED = "ok", "infeasible", "failed"

# Changes below these are rounding. Prices this close to the worst tie with it.
_SAME_PRICE = 1e-6  # $/MWh
_SAME_COST = 1e-11  # as a share of the cost
# At this many times the dearest offer, load is shed only where nothing else gives relief.
_LAST_RESORT = 1e4

# Plain JSON values by column, so that a row can be sent and stored. What is unknown is left out.
Row = dict[str, Any]


def failed_row(outage: Outage, reason: str) -> Row:
    return {**outage._asdict(), "status": FAILED, "reason": reason}


@dataclass(frozen=True, eq=False)
class Screener:
    """A network at one load. It travels to a worker without its solution, and is solved there."""

    network: Network
    load: float
    ranges: bool

    def __reduce__(self) -> tuple[type, tuple[Network, float, bool]]:
        return Screener, (self.network, self.load, self.ranges)

    @cached_property
    def base(self) -> DcSolution:
        return solve(DcProblem(self.network), self.load)

    @cached_property
    def before(self) -> Reading:
        return read(self.base, self.load)

    @cached_property
    def _splitting(self) -> Bools:
        return splitting_branches(self.network)

    @cached_property
    def _parts(self) -> int:
        return _count_parts(self.network)

    def rows(self, outages: Sequence[Outage]) -> list[Row]:
        return [self._row_or_failure(outage) for outage in outages]

    def _row_or_failure(self, outage: Outage) -> Row:
        try:
            return self._row(outage)
        except PricingError as error:
            return failed_row(outage, str(error))
        except Exception as error:  # one outage must not cost the user all the others
            return failed_row(outage, f"A fault in LMP Atlas ({type(error).__name__}: {error}).")

    def _row(self, outage: Outage) -> Row:
        network = self._network_after(outage)
        row = outage._asdict() | self._islanding(outage, network)
        try:
            same_blocks = self._on_a_loop(outage) and not len(network.contingencies)
            blocks = self.base.problem.blocks if same_blocks else None
            problem = DcProblem(network, flow=self._flow_after(outage, network), blocks=blocks)
            solution = solve_from(self.base, problem, self.load)
        except InfeasibleError as error:
            row["status"] = INFEASIBLE
            row |= self._shortfall(outage, network)
            causes = ", and ".join(error.limits) or "the limits cannot all be met"
            row["reason"] = f"No dispatch serves the load: {causes}. {row['reason']}".strip()
        else:
            row |= self._changes(problem, read(solution, self.load))
        if self.ranges:
            _add_range(row, network)
        return row

    def _shortfall(self, outage: Outage, network: Network) -> Row:
        """The least load that must go unserved. Nothing, if no shedding would be enough."""
        blocks = self.base.problem.blocks
        dearest = np.abs(blocks.cost + blocks.curvature * blocks.upper).max(initial=1.0)
        shedding = replace(network, shortage_price=_LAST_RESORT * dearest)
        vars(shedding)["islands"] = network.islands
        try:
            problem = DcProblem(shedding, flow=self._flow_after(outage, network))
            return {"unserved": unserved(solve_from(self.base, problem, self.load))}
        except (InfeasibleError, SolverError):
            return {}

    def _on_a_loop(self, outage: Outage) -> bool:
        at = outage.row - 1
        return outage.kind == BRANCH and self.network.live_branches[at] and not self._splitting[at]

    def _network_after(self, outage: Outage) -> Network:
        network = self.network.without(**{outage.kind: outage.row - 1})
        if self._on_a_loop(outage):
            vars(network)["islands"] = self.network.islands  # spares finding them again
        return network

    def _flow_after(self, outage: Outage, network: Network) -> PowerFlow | None:
        before = self.base.problem.flow
        if self._on_a_loop(outage):
            return flow_without_loop_branch(network, before, outage.row - 1)
        # A dead island can come to life, when it loses the part that unbalanced it.
        revived = network.live_buses & ~self.network.live_buses
        return None if revived.any() else DividedFlow(network, before)

    def _islanding(self, outage: Outage, network: Network) -> Row:
        before, at = self.network, outage.row - 1
        if outage.kind != BRANCH:
            was_on, parts = before.case.units.in_service[at], self._parts
        elif before.live_branches[at]:
            was_on, parts = True, self._parts + int(self._splitting[at])
        else:
            was_on, parts = before.case.branches.in_service[at], _count_parts(network)
        reason = _islanding_in_words(before, network) if was_on else "Already out of service."
        return {"islands": parts, "dead_buses": int((~network.live_buses).sum()), "reason": reason}

    def _changes(self, problem: DcProblem, after: Reading) -> Row:
        before, known = self.before, set(self.before.binding.tolist())
        new = np.array([each for each in after.binding.tolist() if each not in known], np.int64)
        names = [each.name for each in name_limits(problem, new)] if len(new) else []
        change = after.cost - before.cost
        is_open = before.is_open | after.is_open
        return {
            "status": OK,
            "cost": after.cost,
            "cost_change": change if abs(change) > _SAME_COST * abs(before.cost) else 0.0,
            **self._worst_price_change(np.where(is_open, np.nan, after.lmp - before.lmp)),
            "open_prices": int(is_open.sum()),
            "new_constraints": "; ".join(dict.fromkeys(names)),
            "unserved": after.unserved,
            "overload": after.overload,
        }

    def _worst_price_change(self, changes: np.ndarray) -> Row:
        sizes = np.nan_to_num(np.abs(changes), nan=-1.0)
        if (worst := sizes.max()) < _SAME_PRICE:
            return {"price_change": 0.0} if worst >= 0 else {}
        at = int((sizes >= worst - _SAME_PRICE).argmax())
        bus = int(self.network.case.buses.number[at])
        return {"price_change": float(changes[at]), "price_change_bus": bus}


def _count_parts(network: Network) -> int:
    return int(connected_parts(network.case).max()) + 1


def _islanding_in_words(before: Network, after: Network) -> str:
    case, sentences = before.case, []
    if after.islands is before.islands:
        return ""
    if dead := case.buses.number[before.live_buses & ~after.live_buses].tolist():
        sentences.append(f"Cuts off {'bus' if len(dead) == 1 else 'buses'} {listing(dead, 3)}.")
    tripped = np.flatnonzero(before.live_units & ~after.live_units & after.case.units.in_service)
    if len(tripped):
        sentences.append(f"Trips {listing([unit_label(case, at) for at in tripped.tolist()], 3)}.")
    if len(after.islands) > len(before.islands):
        sentences.append(f"Leaves {len(after.islands)} live islands, which are priced apart.")
    return " ".join(sentences)


def _add_range(row: Row, network: Network) -> None:
    if not network.load_can_grow:
        return
    try:
        with suppress(InfeasibleError):
            loads = trace_curve(DcProblem(network)).breakpoints
            row["range_low"], row["range_high"] = float(loads[0]), float(loads[-1])
    except PricingError as error:
        row["reason"] = f"{row['reason']} Its feasible range is unknown. {error}".strip()
