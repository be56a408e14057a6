"""Which prices are not unique, and which limits are parallel.

Prices are open to choice when more constraints are tight than the dispatch needs: at a breakpoint,
on lines in series or in parallel, or where a unit and its only line are both full.
"""

import numpy as np
from scipy.linalg import null_space

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.model.parameter import Conditions
from pricing.model.problem import Problem
from pricing.tolerances import CHECK_PRICE, RELATIVE, ZERO_MW

_ROUNDING = 10 * RELATIVE


def parallel_limits(problem: Problem, ids: Ints) -> list[tuple[Ints, Floats]]:
    """Groups of places among these limits whose slacks are always in proportion, with their shares.

    Slacks are affine in the injections and outputs, so a few random ones tell.
    """
    if len(ids) < 2:
        return []
    random, limits = np.random.default_rng(0), problem.limits.select(ids)
    flows = problem.flow.flows(100 * random.normal(size=(4, problem.flow.bus_count)))
    x = 100 * random.normal(size=(4, len(problem.blocks)))
    slack = (limits.bound - problem.loading(limits, x, flows)).T
    sizes = np.linalg.norm(slack[:, 1:] - slack[:, :1], axis=1).clip(min=1e-300)
    shapes = slack / sizes[:, None]
    order = np.argsort(shapes[:, 0])
    apart = np.abs(np.diff(shapes[order], axis=0)).max(axis=1) > _ROUNDING
    groups = np.split(order, np.flatnonzero(apart) + 1)
    return [(group, sizes[group] / sizes[group].sum()) for group in groups if len(group) > 1]


def unique_prices(
    problem: Problem, x: Floats, at: Conditions, rows: Ints, y: Floats, by_bus: Floats
) -> tuple[Bools, Bools]:
    """By bus and by row, whether no other price supports x.

    `rows` are all that are tight, and `by_bus` is their R.
    """
    directions = _dual_directions(problem, x, at, rows >= 0, y, problem.by_block(rows, by_bus))
    buses = np.abs(directions.T @ by_bus).max(axis=0, initial=0) < 100 * _ROUNDING
    # However the multipliers move, a bus priced above the shortage price stays capped.
    buses |= y @ by_bus > problem.price_cap + CHECK_PRICE
    return buses, np.abs(directions).max(axis=1, initial=0) < 100 * _ROUNDING


def _dual_directions(
    problem: Problem, x: Floats, at: Conditions, is_limit: Bools, y: Floats, h: Floats
) -> Floats:
    """Columns that span the ways in which y can move and still support x."""
    can_fall, can_rise = x > at.lower + ZERO_MW, x < at.upper - ZERO_MW
    inside = h[:, can_fall & can_rise]
    directions = null_space(inside.T, rcond=RELATIVE / 10) if inside.size else np.eye(len(y))
    if not directions.size:
        return directions

    # A constraint with no price allows a move one way only, and two such can forbid it.
    indifferent = np.abs(at.cost + problem.blocks.curvature * x - y @ h) < CHECK_PRICE
    one_way = np.concatenate(
        [
            h[:, indifferent & can_fall & ~can_rise].T @ directions,
            -h[:, indifferent & can_rise & ~can_fall].T @ directions,
            directions[is_limit & (y < CHECK_PRICE)],
        ]
    )
    sizes = np.abs(one_way).max(axis=1)
    one_way = one_way[sizes > _ROUNDING] / sizes[sizes > _ROUNDING, None]
    if len(one_way) < 2 or np.linalg.matrix_rank(one_way, _ROUNDING) == len(one_way):
        return directions
    pinned = one_way[_implicit_equalities(one_way)]
    return directions @ null_space(pinned, rcond=_ROUNDING) if len(pinned) else directions


def _implicit_equalities(normals: Floats) -> Bools:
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
