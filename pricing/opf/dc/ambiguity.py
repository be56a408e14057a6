"""Which prices are not unique, and how limits that are twins share one shadow price.

Prices are open to choice when more constraints are tight than the dispatch needs: at a breakpoint,
on lines in series or in parallel, or where a unit and its only line are both full.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.check import Feasibility
from pricing.opf.dc.problem import Conditions, DcProblem

_TIGHT = 1e-6  # MW
_UNPRICED = 1e-6  # $/MWh
_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Ambiguity:
    unique_buses: Bools
    limits: Ints  # every limit that is tight
    shadow_prices: Floats  # theirs, shared equally among twins
    unique_limits: Bools


def find_ambiguity(
    problem: DcProblem, x: Floats, at: Conditions, active: Ints, y: Floats, found: Feasibility
) -> Ambiguity:
    idle = np.setdiff1d(found.rows[found.slack[0] <= _TIGHT], active)
    rows, y = np.append(active, idle), np.append(y, np.zeros(len(idle)))
    limit = rows >= 0
    by_bus = problem.by_bus(rows)
    by_block = problem.by_block(rows, by_bus)
    directions = _price_directions(problem, x, at, limit, y, by_block)

    unique_buses = np.abs(directions.T @ by_bus).max(axis=0, initial=0) < 100 * _ROUNDING
    # However the multipliers move, a bus priced above the shortage price stays capped.
    unique_buses |= y @ by_bus > problem.price_cap + _UNPRICED
    unique_limits = np.abs(directions[limit]).max(axis=1, initial=0) < 100 * _ROUNDING
    shadow_prices = y[limit].clip(min=0)
    overloads = problem.overloads(x)
    open_to_share = ~unique_limits
    if overloads is not None:
        open_to_share &= overloads[problem.limits.select(rows[limit]).group] <= _TIGHT
    _share_among_twins(shadow_prices, by_bus[limit], np.flatnonzero(open_to_share))
    return Ambiguity(unique_buses, rows[limit], shadow_prices, unique_limits)


def _price_directions(
    problem: DcProblem, x: Floats, at: Conditions, limit: Bools, y: Floats, by_block: Floats
) -> Floats:
    """Columns that span the ways in which y can move and still support x."""
    blocks = problem.blocks
    can_fall, can_rise = x > at.lower + _TIGHT, x < at.upper - _TIGHT
    inside = by_block[:, can_fall & can_rise]
    directions = null_space(inside.T, rcond=1e-10) if inside.size else np.eye(len(y))
    if not directions.size:
        return directions

    # A constraint with no price allows a move one way only, and two such can forbid it.
    indifferent = np.abs(blocks.cost + blocks.curvature * x - y @ by_block) < _UNPRICED
    one_way = np.concatenate(
        [
            by_block[:, indifferent & can_fall & ~can_rise].T @ directions,
            -by_block[:, indifferent & can_rise & ~can_fall].T @ directions,
            directions[limit & (y < _UNPRICED)],
        ]
    )
    sizes = np.abs(one_way).max(axis=1)
    one_way = one_way[sizes > _ROUNDING] / sizes[sizes > _ROUNDING, None]
    if len(one_way) < 2 or np.linalg.matrix_rank(one_way, _ROUNDING) == len(one_way):
        return directions
    pinned = one_way[_never_slack(one_way)]
    return directions @ null_space(pinned, rcond=_ROUNDING) if len(pinned) else directions


def _never_slack(normals: Floats) -> Bools:
    """Which of the inequalities normal · d ≥ 0 can only hold as equalities."""
    from scipy.optimize import linprog

    count, size = normals.shape
    answer = linprog(
        np.append(np.zeros(size), -np.ones(count)),
        A_ub=np.hstack([-normals * (np.abs(normals) > _ROUNDING), np.eye(count)]),
        b_ub=np.zeros(count),
        bounds=[(-1e5, 1e5)] * size + [(0, 1)] * count,
    )
    return answer.x[size:] < 0.5 if answer.success else np.zeros(count, dtype=bool)


def _share_among_twins(shadow_prices: Floats, by_bus: Floats, candidates: Ints) -> None:
    sizes = np.linalg.norm(by_bus[candidates], axis=1).clip(min=1e-300)
    shapes = by_bus[candidates] / sizes[:, None]
    waiting = np.ones(len(candidates), dtype=bool)
    while waiting.any():
        twins = waiting & (np.abs(shapes - shapes[waiting.argmax()]).max(axis=1) < 1e-9)
        members = candidates[twins]
        shadow_prices[members] = np.average(shadow_prices[members], weights=sizes[twins])
        waiting &= ~twins
