"""The system pattern of a solved point, after Zhou, Tesfatsion and Liu.

While the pattern holds, `value = sensitivity · loads + ordinate` for every price, output, flow and
shadow price.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.errors import InputError
from pricing.grid.arrays import Floats, Ints
from pricing.model.parameter import Conditions
from pricing.model.prices import bus_index, row_index
from pricing.solver.optimum import Solution
from pricing.solver.region import CriticalRegion
from pricing.tolerances import RELATIVE, ZERO_MW

# Values are affine, so any step gives their rates, and a long one leaves little rounding.
_STEP = 1024.0  # MW
_MOST_ENTRIES = 20_000_000
_BUSES_AT_ONCE = 64


@dataclass(frozen=True, eq=False, repr=False)
class SystemPattern:
    """`sensitivity` has a column for each chosen bus's load, and the other loads stay as they are.

    Its rows, like the ordinate's, go by quantity ("lmp", "output", "flow", "shadow_price") and then
    by bus, unit, branch or constraint. `room` says by bus how many MW that load alone can `fall`
    and `rise`, and what ends the pattern there.
    """

    unit_flags: pd.Series  # -1 at minimum or out, 0 marginal, 1 at maximum
    line_flags: pd.Series  # the side on which a branch binds, or 0
    loads: pd.Series  # MW at the chosen buses
    sensitivity: pd.DataFrame
    ordinate: pd.Series
    room: pd.DataFrame

    def __repr__(self) -> str:
        marginal, binding = (self.unit_flags == 0).sum(), (self.line_flags != 0).sum()
        return f"<SystemPattern: {marginal} marginal units, {binding} binding branches>"


def describe_pattern(solution: Solution, buses: Sequence[int] | None = None) -> SystemPattern:
    """`buses` are bus numbers; by default, all that hold load."""
    case, loads = solution.network.case, solution.loads
    chosen = (
        np.flatnonzero(loads)
        if buses is None
        else np.array(list(dict.fromkeys(map(case.bus_index, buses))), dtype=np.int64)
    )
    if len(chosen) * (len(case.buses) + len(case.branches)) > _MOST_ENTRIES:
        raise InputError(
            f"The sensitivities to {len(chosen):,} loads of {case.name} are too many to write "
            "out. Choose some with buses=."
        )
    labels = bus_index(case)[chosen]
    here = _quantities(solution, _moved(solution, chosen[:0], np.zeros(0)))[0]
    rates, room = [np.zeros((0, len(here)))], []
    for start in range(0, len(chosen), _BUSES_AT_ONCE):
        some = chosen[start : start + _BUSES_AT_ONCE]
        values = _quantities(solution, _moved(solution, some, np.full(len(some), _STEP)))
        rates.append((values[1:] - values[0]) / _STEP)
        sides = (_room(solution, some, way) for way in (-1.0, 1.0))
        room += [(*down, *up) for down, up in zip(*sides, strict=True)]
    matrix, rows = np.concatenate(rates).T, _row_labels(solution)
    return SystemPattern(
        _unit_flags(solution),
        _line_flags(solution),
        pd.Series(loads[chosen], labels, name="load"),
        pd.DataFrame(matrix, rows, labels),
        pd.Series(here - matrix @ loads[chosen], rows, name="ordinate"),
        pd.DataFrame(room, labels, ["fall", "then_below", "rise", "then_above"]),
    )


def _unit_flags(solution: Solution) -> pd.Series:
    """In an hour, blocks below a unit's minimum have no room, and may count as full."""
    status, offers, at = solution.unit_status, solution.problem.blocks.offers, solution._conditions
    loaded = solution._x > at.lower + ZERO_MW
    loaded[solution._state.free] = True
    has_room = offers.totals(at.upper > at.lower) > 0
    is_lowest = (has_room & (offers.totals(loaded) == 0)) | ~solution._running
    is_full = (
        has_room & (offers.totals(solution._x < at.upper - ZERO_MW) == 0) & (status != "minimum")
    )
    is_full[offers.owner[solution._state.free[solution._state.free < offers.span.stop]]] = False
    flags = np.select(
        [is_lowest, is_full | (status == "maximum"), status == "marginal"], [-1, 1, 0], -1
    )
    return pd.Series(flags, row_index(len(flags), "unit"), name="flag")


def _line_flags(solution: Solution) -> pd.Series:
    limits = solution.problem.limits.select(solution.shadow_prices[0])
    flags, lines = np.zeros(len(solution.flows), dtype=np.int64), limits.branch >= 0
    flags[limits.branch[lines]] = limits.direction[lines]
    return pd.Series(flags, row_index(len(flags), "branch"), name="flag")


def _moved(solution: Solution, buses: Ints, steps: Floats) -> Conditions:
    """The solution's conditions, and after them the same with each bus's load moved in turn."""
    at, shedding = solution._conditions, solution.problem.blocks.shedding
    change = np.zeros((len(buses) + 1, len(at.loads)))
    change[np.arange(1, len(change)), buses] = steps
    upper = np.tile(at.upper, (len(change), 1))
    upper[:, shedding.span] += change[:, shedding.owner] * (at.loads[shedding.owner] >= 0)
    return at._replace(loads=at.loads + change, upper=upper)


def _quantities(solution: Solution, at: Conditions) -> Floats:
    problem, region = solution.problem, solution._region
    x, y = region.values(at)
    # A price that the shortage price caps stays there, as does a dead bus's NaN.
    follows = solution.lmp == solution.uncapped_lmp
    prices = np.where(follows, problem.bus_values(region.rows, y), solution.lmp)
    flows = problem.flow.flows(problem.injections(x, at))
    by_id = np.argsort(region.rows)[np.count_nonzero(region.rows < 0) :]
    return np.hstack([prices, problem.blocks.offers.outputs(x), flows, y[:, by_id]])


def _row_labels(solution: Solution) -> pd.MultiIndex:
    case, rows = solution.network.case, np.sort(solution._region.rows)
    elements: dict[str, Sequence[object]] = {
        "lmp": case.buses.number.tolist(),
        "output": range(1, len(case.units) + 1),
        "flow": range(1, len(case.branches) + 1),
        "shadow_price": [each.name for each in solution.problem.limits.names(rows[rows >= 0])],
    }
    pairs = [(quantity, each) for quantity, listed in elements.items() for each in listed]
    return pd.MultiIndex.from_tuples(pairs, names=["quantity", "element"])


def _room(solution: Solution, buses: Ints, way: float) -> list[tuple[float, str]]:
    """How far each bus's load can move one way, and what then changes.

    Contingencies are too many to list, so those that the moves would break join until none does.
    """
    region, moved = solution._region, _moved(solution, buses, np.full(len(buses), way * _STEP))
    limits, values = (
        np.setdiff1d(solution.problem.limits.listed(), region.rows),
        region.values(moved),
    )
    # A unit that is off, or a store that is held, becomes marginal at no price.
    pinned = np.flatnonzero((moved.upper <= moved.lower).all(axis=0))
    while True:
        margins = region.margins(moved, *values, region.problem.slack(limits, values[0], moved))
        closing = (margins[0] - margins[1:]) / _STEP
        closing[:, 2 * len(region.free) + len(limits) + pinned] = 0.0
        reach = np.full(closing.shape, np.inf)
        np.divide(margins[0].clip(min=0), closing, out=reach, where=closing > RELATIVE)
        distance = reach.min(axis=1)
        there = _moved(solution, buses, way * distance.clip(max=1e9))
        if not len(new := np.setdiff1d(region.broken_contingencies(there), limits)):
            break
        limits = np.append(limits, new)

    found = []
    for far, first, load in zip(distance, reach.argmin(axis=1), solution.loads[buses], strict=True):
        if way * load < 0 and abs(load) < far:
            found.append((abs(float(load)), "the load reaches zero"))
        else:
            found.append((float(far), "" if far == np.inf else _change(region, limits, int(first))))
    return found


def _change(region: CriticalRegion, limits: Ints, margin: int) -> str:
    """What happens when this column of `CriticalRegion.margins` reaches zero."""
    blocks, rows = region.problem.blocks, region.problem.limits
    for ids, is_block, words in (
        (region.free, True, "reaches a lower limit"),
        (region.free, True, "reaches an upper limit"),
        (limits, False, "starts to bind"),
        (np.arange(len(blocks)), True, "becomes marginal"),
        (region.rows, False, "stops binding"),
    ):
        if len(one := ids[margin : margin + 1]):
            return f"{blocks.names(one)[0] if is_block else rows.names(one)[0].name} {words}"
        margin -= len(ids)
    raise IndexError(margin)
