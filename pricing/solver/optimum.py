"""What can be read from a checked optimum: dispatch, flows, prices and money, each in one place.

Members with an underscore hold blocks and rows, and are for the engine alone.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pricing.errors import SolverError
from pricing.grid.arrays import Bools, Floats, Ints
from pricing.grid.network import Network
from pricing.model.parameter import Conditions
from pricing.model.problem import Problem
from pricing.solver.check import Feasibility, check_feasibility, prices_support
from pricing.solver.degeneracy import parallel_limits, unique_prices
from pricing.solver.region import CriticalRegion
from pricing.solver.states import State
from pricing.tolerances import CHECK_MW, RELATIVE, ZERO_MW, ZERO_PRICE


def total_emissions(network: Network, dispatch: Floats) -> Floats:
    """t/h; NaN where a unit with no rate is running."""
    rates = network.emission_rates
    is_unknown = (np.abs(dispatch[..., np.isnan(rates)]) > ZERO_MW).any(axis=-1)
    return np.where(is_unknown, np.nan, dispatch @ np.nan_to_num(rates))


class Optimum:
    """What a `Solution` and a batch of `Solutions` share.

    The last axis of a table runs over buses, units, branches or DC lines. Money is in $/h.
    """

    model = "dc"
    problem: Problem
    network: Network
    # A batch works these out when they are first read.
    shadow_prices: Any  # the ids of some limits, and $/MWh by those
    _conditions: Any
    _terms: Any  # the same, perhaps without the loads, which take longest to write out
    _running: Any  # by unit, whether it pays its fixed cost
    _x: Any
    _multipliers: Any  # the active rows, and y
    _bus_values: Any  # Rᵀy

    def read(self, table: Callable[["Optimum"], Floats]) -> Floats:
        """A narrow table made from wide ones, which a batch never holds whole."""
        return table(self)

    @property
    def loads(self) -> Floats:
        """By bus, as system load counts them."""
        return self._conditions.loads

    @cached_property
    def dispatch(self) -> Floats:
        return self.problem.blocks.offers.outputs(self._x)

    @property
    def injections(self) -> Floats:
        return self.problem.injections(self._x, self._conditions)

    @cached_property
    def flows(self) -> Floats:
        return self.problem.flow.flows(self.injections)

    @property
    def losses(self) -> Floats:
        """MW lost on the branches."""
        return np.zeros(self._x.shape[:-1])

    @property
    def _with_losses(self) -> Conditions:
        """The conditions, with the losses drawn at each bus among its fixed loads."""
        return self._conditions

    @property
    def is_global(self) -> Bools:
        """False where prices below zero make the model with losses non-convex."""
        return np.ones(self._x.shape[:-1], dtype=bool)

    @property
    def sent(self) -> Floats:
        return self.problem.blocks.transfers.totals(self._x)

    @property
    def received(self) -> Floats:
        lines = self.network.case.dc_lines
        return np.where(
            self.network.live_dc_lines, self.sent * (1 - lines.loss1) - lines.loss0, 0.0
        )

    @property
    def shed(self) -> Floats:
        return self.problem.blocks.shedding.totals(self._x)

    @property
    def served(self) -> Floats:
        """By live bus, the load and fixed load that is served."""
        served = self.loads + self._conditions.fixed_loads
        shedding = self.problem.blocks.shedding
        served[..., shedding.owner] -= self._x[..., shedding.span]
        served[..., np.flatnonzero(~self.network.live_buses)] = 0.0
        return served

    @property
    def unserved(self) -> Floats:
        """By bus, the MW that are shed or cut off."""
        cut_off = (self.loads + self._conditions.fixed_loads).clip(min=0)
        return np.where(self.network.live_buses, self.shed, cut_off)

    @property
    def total_unserved(self) -> Floats:
        if not self.network.live_buses.all():
            return self.unserved.sum(axis=-1)
        return self._x[..., self.problem.blocks.shedding.span].sum(axis=-1)

    @property
    def total_overload(self) -> Floats:
        return self._x[..., self.problem.blocks.overloads.span].sum(axis=-1)

    @property
    def uncapped_lmp(self) -> Floats:
        """Energy, congestion and loss: the price before a shortage price caps it."""
        return np.where(self.network.live_buses, self._bus_values, np.nan)

    @cached_property
    def lmp(self) -> Floats:
        """$/MWh; NaN at a dead bus."""
        return self._capped(self._bus_values, slice(None))

    def _capped(self, values: Floats, buses: Ints | slice) -> Floats:
        """No price passes the shortage price at a bus whose next MW could be shed."""
        cap = self.problem.price_cap[buses]
        if np.isinf(cap).all():
            return values
        if (values > cap).any():
            cap = np.where(
                self.read(lambda part: part.loads[..., buses]) < -CHECK_MW, cap + np.inf, cap
            )
        return np.minimum(values, cap)

    @cached_property
    def _money_prices(self) -> Floats:
        return self.lmp if self.network.live_buses.all() else np.nan_to_num(self.lmp)

    def paid_for(self, mw: Floats) -> Floats:
        """What these MW by bus come to at the buses' prices."""
        return np.einsum("...b,...b->...", mw, self._money_prices)

    @property
    def unit_revenue(self) -> Floats:
        return self.dispatch * self._money_prices[..., self.network.case.units.bus] + 0.0

    @property
    def unit_costs(self) -> Floats:
        """At their true offers, fixed costs included."""
        blocks, offers = self.problem.blocks, self.network.case.units.offers
        costs = np.where(self._running, offers.cost(self.dispatch), 0.0)
        if self._terms.cost is not blocks.cost:
            costs += blocks.offers.totals((self._terms.cost - blocks.cost) * self._x)
        return costs + self._terms.fixed_costs

    @property
    def cost(self) -> Floats:
        """The units' costs, the DC lines' and the penalties."""
        rest, lines = slice(self.problem.blocks.offers.span.stop, None), self.network.case.dc_lines
        others = self._x[..., rest] @ self.problem.blocks.cost[rest]
        return (
            self.unit_costs.sum(axis=-1) + others + lines.constant_cost @ self.network.live_dc_lines
        )

    @property
    def emissions(self) -> Floats:
        return total_emissions(self.network, self.dispatch)

    @cached_property
    def marginal_emissions(self) -> Floats:
        """t/MWh by bus: the price formula with emission rates for costs.

        It is NaN where the next MW would move a unit with no rate, and 0 where it would be shed.
        """
        return self._marginal_emissions(self._emission_prices, self.lmp, self._bus_values)

    def _marginal_emissions(
        self, prices: Callable[[], Any], lmp: Floats, uncapped: Floats
    ) -> Floats:
        """At any buses, given `_emission_prices` and the prices there."""
        if np.isnan(self.network.emission_rates[self.network.live_units]).all():
            return lmp * np.nan
        known, unknown = prices()
        values = np.where(np.abs(unknown) > RELATIVE, np.nan, known)
        return np.where(lmp < uncapped, 0.0, values + 0 * lmp)

    def _emission_prices(self) -> Any:
        """Prices by bus for each of `Problem.emission_costs`."""
        rows, duals = self._multipliers[0], self._emission_duals()
        return [self.problem.bus_values(rows, each) if each.any() else 0.0 for each in duals]

    def _emission_duals(self) -> Floats:
        """Multipliers for each of `Problem.emission_costs`, shaped as y."""
        raise NotImplementedError

    def _shared(self, ids: Ints, groups: list[tuple[Ints, Floats]]) -> Floats:
        rows, y = self._multipliers
        prices = np.zeros((*y.shape[:-1], len(ids)))
        prices[..., np.searchsorted(ids, rows[rows >= 0])] = y[..., rows >= 0].clip(min=0)
        overloads = self._overloads(ids)
        for group, shares in groups:
            # An overloaded limit's price is the overload price, and is not open to sharing.
            is_paid = (overloads[..., group] > ZERO_MW).any(axis=-1, keepdims=True)
            own = prices[..., group]
            prices[..., group] = np.where(is_paid, own, (own @ shares)[..., None])
        return prices * (prices > ZERO_PRICE)

    def _overloads(self, ids: Ints) -> Floats:
        if self.network.overload_price is None:
            return np.zeros(len(ids))
        return self._x[..., self.problem.overload_blocks(ids)]

    @property
    def rent(self) -> Floats:
        ids, prices = self.shadow_prices
        return prices @ self.problem.limits.select(ids).rent_mw


class Solution(Optimum):
    """One point, whose tables have no first axis. Making one runs the KKT check, and may raise."""

    def __init__(
        self,
        problem: Problem,
        at: Conditions,
        state: State,
        x: Floats,
        y: Floats,
        found: Feasibility | None = None,
        running: Bools | None = None,
    ) -> None:
        """`found` is `check_feasibility` with this x as its first point, if that is at hand."""
        self.problem, self.network, self._state = problem, problem.network, state
        self._conditions = self._terms = at
        self._x, self._multipliers = x, (state.rows, y)
        self._running = self.network.live_units if running is None else running
        self._check(found)

    @cached_property
    def _bus_values(self) -> Floats:
        return self.problem.bus_values(*self._multipliers)

    def _check(self, found: Feasibility | None) -> None:
        problem, state, at = self.problem, self._state, self._with_losses
        x, y = self._x, self._multipliers[1]
        self._found = found = found or check_feasibility(problem, x[None], at, state.rows)
        if not found.holds[0]:
            raise SolverError(
                "The dispatch failed our check of balance and limits, so it has no prices."
            )
        slack, worth = (
            found.slack_of(state.rows)[:1],
            problem.block_values(state.rows, y, self._bus_values),
        )
        if not prices_support(problem, x[None], at, state.rows, y[None], slack, worth[None])[0]:
            raise SolverError(
                "The prices failed our check of optimality, so they are not reported."
            )
        self.flows = found.flows[0]

    @cached_property
    def _tight_rows(self) -> tuple[Ints, Floats]:
        """The active rows and then the other tight ones, with their multipliers."""
        (rows, y), found = self._multipliers, self._found
        idle = found.rows[(found.slack[0] <= ZERO_MW) & found.other_than(rows)]
        return np.append(rows, idle), np.append(y, np.zeros(len(idle)))

    @cached_property
    def shadow_prices(self) -> tuple[Ints, Any]:
        """Every limit that is tight, and its shadow price."""
        ids = np.sort(self._tight_rows[0][self._tight_rows[0] >= 0])
        is_degenerate = len(self._tight_rows[0]) > len(self._state.rows)
        return ids, self._shared(ids, parallel_limits(self.problem, ids) if is_degenerate else [])

    @cached_property
    def _uniqueness(self) -> tuple[Bools, Bools]:
        (rows, y), at, free = self._tight_rows, self._conditions, self._state.free
        room = np.minimum(self._x - at.lower, at.upper - self._x)[free]
        if len(rows) == len(self._state.rows) and (room > ZERO_MW).all():  # far quicker to see
            return np.ones(len(at.loads), dtype=bool), np.ones(
                np.count_nonzero(rows >= 0), dtype=bool
            )
        buses, by_row = unique_prices(self.problem, self._x, at, rows, y, self._by_bus(rows))
        return buses, by_row[np.argsort(rows)][np.count_nonzero(rows < 0) :]

    def _by_bus(self, rows: Ints) -> Floats:
        return self.problem.by_bus(rows)

    @property
    def unique(self) -> Bools:
        """By bus, whether no other price would be just as right."""
        return self._uniqueness[0]

    @property
    def unique_limits(self) -> Bools:
        """The same for the limits of `shadow_prices`."""
        return self._uniqueness[1]

    @property
    def could_bind(self) -> Ints:
        """The limits that have a shadow price here, or would at other prices that are as right."""
        rows, y = self._tight_rows
        order = np.argsort(rows)[np.count_nonzero(rows < 0) :]
        return rows[order][(y[order] > ZERO_PRICE) | ~self.unique_limits]

    @property
    def binding(self) -> Ints:
        """The places in `shadow_prices` of the limits that have one, the largest rent first."""
        ids, prices = self.shadow_prices
        order = np.lexsort((ids, -prices * self.problem.limits.select(ids).rent_mw))
        return order[prices[order] > 0]

    def relief(self, ids: Ints, injections: Floats) -> Floats:
        """The MW by which these injections by bus unload these limits."""
        return self.problem.slack_changes(ids, injections)

    @cached_property
    def delivery_factors(self) -> Floats:
        """By live bus, the MW needed at its island's reference bus for one more MW there."""
        return self.network.live_buses.astype(float)

    @property
    def loss_surplus(self) -> float:
        """Prices charge for losses at the margin, which is twice what they come to."""
        return 0.0

    @property
    def other_rents(self) -> tuple[float, float]:
        """At the shadow prices: the flow beyond limits, and the room that phase shifters make."""
        ids, prices = self.shadow_prices
        limits, over = self.problem.limits.select(ids), self._overloads(ids)
        return prices * limits.earns_rent @ over, -prices @ limits.loading(
            self.problem.flow.circulation
        )

    @property
    def unit_status(self) -> np.ndarray:
        """A unit between its limits is marginal, also where it rests on a step of its offer."""
        offers, loaded = self.problem.blocks.offers, self._state.at_upper.copy()
        loaded[self._state.free] = True
        rising, room = offers.totals(loaded) > 0, offers.totals(~self._state.at_upper) > 0
        cases = [~self.network.live_units, ~rising, room]
        return np.select(cases, ["out", "minimum", "marginal"], "maximum")

    @cached_property
    def _region(self) -> CriticalRegion:
        return CriticalRegion(self.problem, self._state)

    def _emission_duals(self) -> Floats:
        return self._region.duals(self.problem.emission_costs)

    @property
    def unique_emissions(self) -> Bools:
        """By bus, whether every optimum has the same marginal emissions.

        Not if its price is open to choice, nor if offers tie whose rates differ.
        """
        if np.isnan(self.marginal_emissions).all():
            return self.unique
        return self.unique & bool(np.abs(self._emission_ties()).max(initial=0) < ZERO_PRICE)

    def _emission_ties(self) -> Floats:
        """How emissions change along each move that costs nothing."""
        region, (_, y), at = self._region, self._multipliers, self._conditions
        curvature, rates = self.problem.blocks.curvature, self.problem.emission_costs
        duals, is_bound = self._emission_duals(), region.at_lower | region.at_upper
        tied = np.abs(at.cost + curvature * self._x - y @ region.h) < ZERO_PRICE
        tied &= is_bound & (at.upper > at.lower + ZERO_MW)
        idle = (region.rows >= 0) & (y < ZERO_PRICE)
        return np.hstack([(rates - duals @ region.h)[:, tied], duals[:, idle]])

    def _response(self, rate: Conditions) -> Floats:
        """The rate of x, while this active set holds, as the conditions move at this rate."""
        here, ahead = self._region.values(self._conditions.and_ahead(rate))[0]
        return ahead - here

    def shares(self, load_rates: Floats) -> dict[int, float]:
        """By the index of each marginal unit, its MW per MW as bus loads move at these rates."""
        offers, free = self.problem.blocks.offers, self._state.free
        rates = offers.totals(self._response(self.problem.rates(loads=load_rates)))
        return {unit: rates[unit] for unit in sorted(offers.owner[free[free < offers.span.stop]])}
