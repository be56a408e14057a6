"""Raising some branches' ratings together, from an optimum."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.errors import SolverError
from pricing.grid.arrays import Ints
from pricing.grid.network import Network
from pricing.model.limits import BranchLimits
from pricing.model.parameter import Conditions, Parameter
from pricing.model.problem import Problem
from pricing.solver.active_set import ActiveSet
from pricing.solver.optimum import Solution
from pricing.solver.solutions import Solutions
from pricing.solver.states import Path
from pricing.tolerances import CHECK_MW, CHECK_PRICE


class RatingWalk(NamedTuple):
    saving: float  # $/h
    useful_mw: float  # the least rise that gives the whole saving
    next_limit: str  # the first limit that comes to bind and stays so, or ""
    emissions_change: float  # t/h


def with_higher_ratings(network: Network, branches: Ints, add: float) -> Network:
    """Each emergency rating keeps step, as with a scenario's `ratings`."""
    table = network.case.branches
    rating, emergency = table.rating.copy(), table.emergency_rating.copy()
    rating[branches] += add
    emergency[branches] += add * _emergency_rates(network, branches)
    raised = replace(table, rating=rating, emergency_rating=emergency)
    return replace(network, case=replace(network.case, branches=raised))


def _emergency_rates(network: Network, branches: Ints) -> np.ndarray:
    table = network.case.branches
    rating, emergency = table.rating[branches], table.emergency_rating[branches]
    both = np.isfinite(rating + emergency)
    return np.divide(emergency, rating, out=np.ones(len(branches)), where=both)


def walk_ratings(start: Solution, branches: Ints, add: float) -> RatingWalk:
    """Trace from `start` to `add` MW more on each of these branches."""
    problem, widest = start.problem, with_higher_ratings(start.problem.network, branches, add)
    parameter = rising_ratings(problem, start._conditions, branches, widest, 0.0)
    paths, useful = [], 0.0
    for low, high, piece in parameter.pieces(0.0, add):
        path, _ = ActiveSet(problem, piece).trace(low, high, low, lambda _: None)
        paths.append(path)
        rows, is_limit = path.rows, path.rows.ids >= 0
        rates = piece.rate.headroom[problem.limits.select(rows.ids[is_limit]).sides]
        worth = np.bincount(rows.places[is_limit], rows.values[0, is_limit] * rates, len(path))
        useful = float(path.points[1, worth > CHECK_PRICE].max(initial=useful))
    path = Path.joined(paths)
    if path.points[1, -1] < add - CHECK_MW:
        raise SolverError(f"We could not prove the prices past {path.points[1, -1]:,.3f} MW more.")
    last, t = np.array([len(path) - 1]), path.points[1, -1:]
    end = Solutions.on_path(problem, parameter, path, last, t, t)
    return RatingWalk(
        max(float(start.cost - end.cost[0]), 0.0) if useful else 0.0,
        useful,
        _next_limit(start, parameter, path, branches, is_stopped=not useful),
        float(end.emissions[0] - start.emissions) if useful else 0.0 * float(start.emissions),
    )


def rising_ratings(
    problem: Problem, start: Conditions, branches: Ints, widest: Network, origin: float
) -> Parameter:
    """Each side follows the rating up to its angle limit. The emergency rating keeps step."""
    limits, own, wide = problem.limits, problem.limits.branches, BranchLimits(widest, problem.flow)
    rate, most = np.zeros((limits.groups, 2)), np.full((limits.groups, 2), np.inf)
    for side, (before, after) in enumerate([(own.upper, wide.upper), (own.lower, wide.lower)]):
        limited = branches[np.isfinite(before[branches])]
        rate[limited, side], most[limited, side] = 1.0, np.abs(after[limited] - before[limited])
    if limits.contingencies.size:
        emergency = _emergency_rates(problem.network, branches)
        rate[branches - limits.contingencies.groups] = emergency[:, None]
    rates = problem.rates(headroom=rate.ravel())
    return Parameter(start, rates, origin, ceiling=("headroom", most.ravel()))


def _next_limit(
    start: Solution, parameter: Parameter, path: Path, branches: Ints, is_stopped: bool
) -> str:
    """Where the rise saves nothing, it is the limit that takes over the shadow price."""
    limits, rows, (ids, prices) = start.problem.limits, path.rows, start.shadow_prices
    priced = (rows.ids >= 0) & (rows.values[1] > CHECK_PRICE)
    is_last = priced & (rows.places == len(path) - 1)
    last, rise = rows.ids[is_last], rows.values[1, is_last]
    _, here, there = np.intersect1d(last, ids, return_indices=True)
    rise[here] -= prices[there]

    room = parameter.at(path.points[1, -1]).headroom[limits.select(last).sides]
    at_angle = np.isin(last >> 1, branches) & (room < path.points[1, -1] - CHECK_MW)
    if at_angle.any():
        return f"{limits.group_name(int(last[at_angle][0] >> 1))} angle limit"
    if len(new := last[~np.isin(last, ids[(prices > 0) | ~start.unique_limits])]):
        found = rows.ids[priced & np.isin(rows.ids, new)][:1]
    else:
        found = last[np.argsort(-rise)[: int(is_stopped and (rise > CHECK_PRICE).any())]]
    return limits.names(found)[0].name if len(found) else ""
