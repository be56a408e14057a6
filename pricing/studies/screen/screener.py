"""Working out one outage's row, starting from the base solution."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pricing.curve.solve import solve_load, trace_curve
from pricing.errors import InfeasibleError, PricingError, SolverError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.islands import connected_parts
from pricing.grid.labels import listing, unit_label
from pricing.grid.lodf import splitting_branches
from pricing.grid.network import Network
from pricing.grid.outaged_flow import DividedFlow, flow_without_loop_branch
from pricing.grid.power_flow import PowerFlow
from pricing.model.problem import Problem
from pricing.solver.optimum import Solution
from pricing.solver.outages import AfterOutages
from pricing.studies.runner.job import FAILED, OK, Row, each_or_failure
from pricing.studies.screen.outages import BRANCH, Outage
from pricing.tolerances import CHECK_PRICE, RELATIVE

INFEASIBLE = "infeasible"

_ASIDE = 0.01  # MW; this far away, a load is clear of the breakpoint that it was at
# At this many times the dearest offer, load is shed only where nothing else gives relief.
_LAST_RESORT = 1e4


@dataclass(frozen=True, eq=False)
class Reading:
    """What every optimum of a problem has in common."""

    cost: float
    lmp: Floats
    is_open: Bools  # by bus: another price would be just as right
    binding: Ints  # the limits that have a shadow price, or could have
    unserved: float
    overload: float


def _read(solution: Solution, load: float) -> Reading:
    """At a price step, what is open and what binds is as it is to the right."""
    aside, live = solution, solution.network.live_buses
    for nearby in (load + _ASIDE, load - _ASIDE) if (live & ~solution.unique).any() else ():
        with suppress(InfeasibleError):
            aside = solve_load(solution.problem, nearby, start=solution)
            break
    short, over = float(solution.total_unserved), float(solution.total_overload)
    is_open = live & ~aside.unique
    return Reading(float(solution.cost), solution.lmp, is_open, aside.could_bind, short, over)


class Screener:
    """A network at one load. It travels to a worker without its solution, and is solved there."""

    def __init__(self, network: Network, load: float, ranges: bool) -> None:
        self.network, self.load, self.ranges = network, load, ranges

    def __reduce__(self) -> tuple[type, tuple[Network, float, bool]]:
        return Screener, (self.network, self.load, self.ranges)

    @property
    def largest_task(self) -> int:
        return 2 if self.ranges or len(self.network.contingencies) else 64

    @cached_property
    def base(self) -> Solution:
        self.network.require_priceable()
        return solve_load(Problem(self.network), self.load)

    @cached_property
    def before(self) -> Reading:
        return _read(self.base, self.load)

    @cached_property
    def _splitting(self) -> Bools:
        return splitting_branches(self.network)

    @cached_property
    def _parts(self) -> int:
        return _count_parts(self.network)

    def rows(self, outages: Sequence[Outage]) -> list[Row]:
        found = self._rows_together(outages)
        return each_or_failure(self, lambda each: found.get(each) or self._row(each), outages)

    def _rows_together(self, outages: Sequence[Outage]) -> dict[Outage, Row]:
        """The rows of the branches whose loss changes no marginal unit and no binding limit."""
        before, limits = self.network, self.base.problem.limits
        tried = [o for o in outages if o.kind == BRANCH and before.live_branches[o.row - 1]]
        if self.ranges or not tried or limits.groups > limits.branches.groups:
            return {}
        branches, found = np.array([outage.row - 1 for outage in tried]), {}
        try:
            after = AfterOutages(self.base, branches, self._splitting[branches])
        except ArithmeticError:  # the base is singular
            return {}
        # What is cut off must have nothing to dispatch, and leave the main island the largest.
        loads, cut_off = before.case.buses.load, after.cut_off
        kept = (~cut_off & (before.islands.of_bus == 0)) @ loads
        is_plain = ~(cut_off & self._supplied).any(axis=1) & (2 * kept > np.abs(loads).sum())
        is_plain &= ~(cut_off & (before.islands.of_bus > 0)).any(axis=1)
        costs, lmp = after.cost, np.where(cut_off, np.nan, after.lmp)
        short = np.broadcast_to(after.total_unserved, costs.shape) + after.cut_off_load
        over, unique = after.total_overload, np.zeros(len(loads), dtype=bool)
        for at in np.flatnonzero(after.holds & (is_plain | ~cut_off.any(axis=1))).tolist():
            network, outage = before, tried[at]
            if cut_off[at].any():
                islands = replace(
                    before.islands, of_bus=np.where(cut_off[at], -1, before.islands.of_bus)
                )
                network = replace(before, known_islands=islands)
            reading = Reading(
                float(costs[at]),
                lmp[at],
                unique,
                after.could_bind(at),
                float(short[at]),
                float(over[at]),
            )
            row = outage._asdict() | self._islanding(outage, network)
            found[outage] = row | self._changes(self.base.problem, reading)
        return found

    @cached_property
    def _supplied(self) -> Bools:
        """The buses that have a unit, a DC line or load to shed."""
        case = self.network.case
        supplied = np.abs(self.base.problem.blocks.injection).sum(axis=0) > 0
        supplied[case.units.bus[case.units.in_service]] = True
        supplied[case.dc_lines.from_bus] = supplied[case.dc_lines.to_bus] = True
        return supplied

    def failed(self, outage: Outage, reason: str) -> Row:
        return {**outage._asdict(), "status": FAILED, "reason": reason}

    def _row(self, outage: Outage) -> Row:
        network = self._network_after(outage)
        row = outage._asdict() | self._islanding(outage, network)
        try:
            same_blocks = self._on_a_loop(outage) and not len(network.contingencies)
            blocks = self.base.problem.blocks if same_blocks else None
            problem = Problem(network, flow=self._flow_after(outage, network), blocks=blocks)
            solution = solve_load(problem, self.load, start=self.base)
        except InfeasibleError as error:
            row["status"] = INFEASIBLE
            row |= self._shortfall(outage, network)
            ends = error.feasible_range
            limits = [error.limits[self.load > ends[1]]] if ends else error.limits
            causes = ", and ".join(limits) or "the limits cannot all be met"
            row["reason"] = f"No dispatch serves the load: {causes}. {row['reason']}".strip()
        else:
            row |= self._changes(problem, _read(solution, self.load))
        if self.ranges:
            _add_range(row, network)
        return row

    def _shortfall(self, outage: Outage, network: Network) -> Row:
        """The least load that must go unserved. Nothing, if no shedding would be enough."""
        price = _LAST_RESORT * self.base.problem.dearest_offer
        shedding = replace(network, shortage_price=price, known_islands=network.islands)
        try:
            problem = Problem(shedding, flow=self._flow_after(outage, network))
            return {
                "unserved": float(solve_load(problem, self.load, start=self.base).total_unserved)
            }
        except (InfeasibleError, SolverError):
            return {}

    def _on_a_loop(self, outage: Outage) -> bool:
        at = outage.row - 1
        return outage.kind == BRANCH and self.network.live_branches[at] and not self._splitting[at]

    def _network_after(self, outage: Outage) -> Network:
        network = self.network.without(**{outage.kind: outage.row - 1})
        return (
            replace(network, known_islands=self.network.islands)
            if self._on_a_loop(outage)
            else network
        )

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

    def _changes(self, problem: Problem, after: Reading) -> Row:
        before, known = self.before, set(self.before.binding.tolist())
        new = np.array([each for each in after.binding.tolist() if each not in known], np.int64)
        names = [each.name for each in problem.limits.names(new)] if len(new) else []
        change = after.cost - before.cost
        is_open = before.is_open | after.is_open
        return {
            "status": OK,
            "cost": after.cost,
            "cost_change": change if abs(change) > RELATIVE / 100 * abs(before.cost) else 0.0,
            **self._worst_price_change(np.where(is_open, np.nan, after.lmp - before.lmp)),
            "open_prices": int(is_open.sum()),
            "new_constraints": "; ".join(dict.fromkeys(names)),
            "unserved": after.unserved,
            "overload": after.overload,
        }

    def _worst_price_change(self, changes: np.ndarray) -> Row:
        sizes = np.fmax(np.abs(changes), -1.0)
        if (worst := sizes.max()) < CHECK_PRICE:
            return {"price_change": 0.0} if worst >= 0 else {}
        at = int((sizes >= worst - CHECK_PRICE).argmax())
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
            loads = trace_curve(Problem(network)).breakpoints
            row["range_low"], row["range_high"] = float(loads[0]), float(loads[-1])
    except PricingError as error:
        row["reason"] = f"{row['reason']} Its feasible range is unknown. {error}".strip()
