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
from pricing.grid.labels import bus_label, dc_line_label, unit_label
from pricing.opf.dc.blocks import Kind
from pricing.opf.dc.names import name_limits, name_overload
from pricing.opf.dc.problem import Conditions, DcProblem
from pricing.opf.dc.solution import DcSolution
from pricing.opf.dc.tables import bus_index, row_index, unit_status
from pricing.parametric.regions import Region, RowFactors

# Values are affine, so any step gives their rates, and a long one leaves little rounding.
_STEP = 1024.0  # MW
_NO_RATE = 1e-9
_MOST_ENTRIES = 20_000_000
_BUSES_AT_ONCE = 64
_TIGHT = 1e-6  # MW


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


def region_of(solution: DcSolution) -> Region:
    factors = RowFactors(solution.problem, solution.rows)
    return Region(factors, solution.free, solution.at_upper.copy(), solution.rows)


def describe_pattern(solution: DcSolution, buses: Sequence[int] | None = None) -> SystemPattern:
    """`buses` are bus numbers; by default, all that hold load."""
    case, loads = solution.problem.network.case, solution.conditions.bus_loads
    chosen = (
        np.flatnonzero(loads)
        if buses is None
        else np.array([case.bus_index(bus) for bus in dict.fromkeys(buses)], dtype=np.int64)
    )
    if len(chosen) * (len(case.buses) + len(case.branches)) > _MOST_ENTRIES:
        raise InputError(
            f"The sensitivities to {len(chosen):,} loads of {case.name} are too many to write "
            "out. Choose some with buses=."
        )
    region, labels = region_of(solution), bus_index(case)[chosen]
    here = _quantities(solution, region, _moved(solution, chosen[:0], np.zeros(0)))[0]
    rates, room = [np.zeros((0, len(here)))], []
    for start in range(0, len(chosen), _BUSES_AT_ONCE):
        some = chosen[start : start + _BUSES_AT_ONCE]
        values = _quantities(solution, region, _moved(solution, some, np.full(len(some), _STEP)))
        rates.append((values[1:] - values[0]) / _STEP)
        sides = (_room(solution, region, some, way) for way in (-1.0, 1.0))
        room += [(*down, *up) for down, up in zip(*sides, strict=True)]
    matrix, rows = np.concatenate(rates).T, _row_labels(solution, region)
    status = unit_status(solution)
    flags = np.select([status == "maximum", status == "marginal"], [1, 0], -1)
    return SystemPattern(
        pd.Series(flags, row_index(len(flags), "unit"), name="flag"),
        _line_flags(solution),
        pd.Series(loads[chosen], labels, name="load"),
        pd.DataFrame(matrix, rows, labels),
        pd.Series(here - matrix @ loads[chosen], rows, name="ordinate"),
        pd.DataFrame(room, labels, ["fall", "then_below", "rise", "then_above"]),
    )


def _line_flags(solution: DcSolution) -> pd.Series:
    limits = solution.problem.limits.select(solution.ambiguity.limits)
    flags, lines = np.zeros(len(solution.flows), dtype=np.int64), limits.branch >= 0
    flags[limits.branch[lines]] = limits.direction[lines]
    return pd.Series(flags, row_index(len(flags), "branch"), name="flag")


def _moved(solution: DcSolution, buses: Ints, steps: Floats) -> Conditions:
    """The solution's conditions, and after them the same with each bus's load moved in turn."""
    problem, at = solution.problem, solution.conditions
    change = np.zeros((len(buses) + 1, len(at.bus_loads)))
    change[np.arange(1, len(change)), buses] = steps
    upper = np.tile(at.upper, (len(change), 1))
    shed = problem.blocks.owner[problem.shed]
    upper[:, problem.shed] += change[:, shed] * (at.bus_loads[shed] >= 0)
    return Conditions(at.bus_loads + change, at.lower, upper)


def _quantities(solution: DcSolution, region: Region, conditions: Conditions) -> Floats:
    problem = solution.problem
    x, y = region.values(conditions)
    # A price that the shortage price caps stays there, as does a dead bus's NaN.
    follows = solution.lmp == solution.bus_values
    prices = np.where(follows, y @ region.factors.by_bus[region.places], solution.lmp)
    flows = problem.flow.flows(problem.injections(x, conditions.bus_loads))
    return np.hstack([prices, problem.blocks.unit_outputs(x), flows, y[:, region.rows >= 0]])


def _row_labels(solution: DcSolution, region: Region) -> pd.MultiIndex:
    case = solution.problem.network.case
    limits = name_limits(solution.problem, region.rows[region.rows >= 0])
    elements: dict[str, Sequence[object]] = {
        "lmp": case.buses.number.tolist(),
        "output": range(1, len(case.units) + 1),
        "flow": range(1, len(case.branches) + 1),
        "shadow_price": [each.name for each in limits],
    }
    pairs = [(quantity, each) for quantity, listed in elements.items() for each in listed]
    return pd.MultiIndex.from_tuples(pairs, names=["quantity", "element"])


def _room(solution: DcSolution, region: Region, buses: Ints, way: float) -> list[tuple[float, str]]:
    """How far each bus's load can move one way, and what then changes.

    Contingencies are too many to list, so those that the moves would break join until none does.
    """
    problem, own = solution.problem, solution.conditions.bus_loads[buses]
    limits = np.setdiff1d(plain_limits(problem), region.rows)
    while True:
        margins = region.margins(_moved(solution, buses, np.full(len(buses), way * _STEP)), limits)
        closing = (margins[0] - margins[1:]) / _STEP
        reach = np.full(closing.shape, np.inf)
        np.divide(margins[0].clip(min=0), closing, out=reach, where=closing > _NO_RATE)
        distance = reach.min(axis=1)
        if problem.limits.outages is None:
            break
        there = _moved(solution, buses, way * distance.clip(max=1e9))
        x, _ = region.values(there)
        flows = problem.flow.flows(problem.injections(x, there.bus_loads))
        broken = problem.limits.near(flows, problem.overloads(x), -_TIGHT)
        if not len(new := np.setdiff1d(broken, np.append(limits, region.rows))):
            break
        limits = np.append(limits, new)

    found = []
    for far, first, load in zip(distance.tolist(), reach.argmin(axis=1), own, strict=True):
        if way * load < 0 and abs(load) < far:
            found.append((abs(float(load)), "the load reaches zero"))
        else:
            found.append((far, "" if far == np.inf else _change(region, limits, int(first))))
    return found


def plain_limits(problem: DcProblem) -> Ints:
    """Every finite limit on a branch or an interface, without the contingencies."""
    limits = problem.limits
    return np.flatnonzero(np.isfinite(np.column_stack([limits.upper, limits.lower]).ravel()))


def _change(region: Region, limits: Ints, margin: int) -> str:
    """What happens when this column of `Region.margins` reaches zero."""
    problem = region.factors.problem
    every_block = np.arange(len(problem.blocks))
    for ids, is_block, words in (
        (region.free, True, "reaches a lower limit"),
        (region.free, True, "reaches an upper limit"),
        (limits, False, "starts to bind"),
        (every_block, True, "becomes marginal"),
        (region.rows, False, "stops binding"),
    ):
        if margin < len(ids):
            one = ids[margin : margin + 1]
            name = (
                marginal_names(problem, one)[0] if is_block else name_limits(problem, one)[0].name
            )
            return f"{name} {words}"
        margin -= len(ids)
    raise IndexError(margin)


def marginal_names(problem: DcProblem, free: Ints) -> list[str]:
    """Who owns these blocks."""
    case, blocks = problem.network.case, problem.blocks
    namers = {
        Kind.OFFER: lambda unit: unit_label(case, unit),
        Kind.TRANSFER: lambda line: dc_line_label(case, line),
        Kind.SHED: lambda bus: f"Shedding at bus {bus_label(case, bus)}",
        Kind.OVERLOAD: lambda group: f"Overload of {name_overload(problem, group)}",
    }
    owners = sorted(zip(blocks.kind[free].tolist(), blocks.owner[free].tolist(), strict=True))
    return [namers[kind](owner) for kind, owner in dict.fromkeys(owners)]
