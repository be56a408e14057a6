"""What changes at each breakpoint, in words, as load rises."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricing.grid.arrays import Floats, Ints
from pricing.grid.labels import bus_title, dc_line_label, unit_label
from pricing.opf.dc.blocks import Kind
from pricing.opf.dc.names import name_limits, name_overload
from pricing.opf.dc.problem import DcProblem
from pricing.parametric.path import Path, Ragged

# By kind of block: its change and the words for it on becoming free, full and empty.
_WORDS = {
    Kind.OFFER: {
        "marginal": "becomes marginal",
        "maximum": "reaches its maximum",
        "minimum": "falls to its minimum",
    },
    Kind.TRANSFER: {
        "marginal": "leaves its limit",
        "maximum": "reaches its maximum",
        "minimum": "reaches its minimum",
    },
    Kind.SHED: {
        "marginal": "sheds part of its load",
        "maximum": "sheds all its load",
        "minimum": "stops shedding load",
    },
    Kind.OVERLOAD: {
        "marginal": "is overloaded",
        "maximum": "is overloaded without bound",
        "minimum": "is no longer overloaded",
    },
}
_PENALTY_CHANGES = {
    Kind.SHED: {"marginal": "sheds", "maximum": "sheds all", "minimum": "served"},
    Kind.OVERLOAD: {"marginal": "overloaded", "maximum": "overloaded", "minimum": "relieved"},
}


class _Event(NamedTuple):
    breakpoint: int
    is_effect: bool  # a constraint that leaves makes room for one that joins, which is the cause
    element: str
    change: str
    words: str


def event_table(problem: DcProblem, path: Path, breakpoints: Floats) -> pd.DataFrame:
    events = sorted(
        [*_limit_events(problem, path), *_block_events(problem, path)], key=lambda e: e[:2]
    )
    return pd.DataFrame(
        {
            "load": breakpoints[[event.breakpoint for event in events]],
            "element": pd.array([event.element for event in events], dtype=str),
            "change": pd.array([event.change for event in events], dtype=str),
            "description": pd.array([f"{e.element} {e.words}" for e in events], dtype=str),
        }
    )


def joining_and_leaving(members: Ragged) -> tuple[tuple[Ints, Ints], tuple[Ints, Ints]]:
    """The ids that join at each inner breakpoint, and those that leave, as (breakpoints, ids)."""
    count, lowest = len(members.counts), members.ids.min(initial=0)
    # Sorted by id, then segment, a run of membership is a run of consecutive keys.
    keys = np.sort(
        (members.ids - lowest) * (count + 1) + np.repeat(np.arange(count), members.counts)
    )
    gaps = np.diff(keys) != 1
    joins, leaves = (
        keys[np.append(True, gaps)[: len(keys)]],
        keys[np.append(gaps, True)[: len(keys)]] + 1,
    )
    found = []
    for each in (joins, leaves):
        ids, breakpoint = np.divmod(each, count + 1)
        inner = (breakpoint > 0) & (breakpoint < count)
        found.append((breakpoint[inner], ids[inner] + lowest))
    return found[0], found[1]


def _limit_events(problem: DcProblem, path: Path) -> Iterator[_Event]:
    (joined_at, joined), (left_at, left) = joining_and_leaving(path.rows)
    for at, limit in zip(joined_at.tolist(), name_limits(problem, joined), strict=True):
        yield _Event(at, False, limit.name, "binds", f"binds {limit.side}")
    for at, limit in zip(left_at.tolist(), name_limits(problem, left), strict=True):
        yield _Event(at, True, limit.name, "clears", "stops binding")


def _block_events(problem: DcProblem, path: Path) -> Iterator[_Event]:
    (freed_at, freed), (fixed_at, fixed) = joining_and_leaving(path.free)
    changes = dict.fromkeys(zip(fixed_at.tolist(), fixed.tolist(), strict=True), "minimum")
    flips = path.at_upper[1:] ^ path.at_upper[:-1]
    for before, byte in zip(*np.nonzero(flips), strict=True):
        after = np.unpackbits(path.at_upper[before + 1, byte])
        for bit in np.flatnonzero(np.unpackbits(flips[before, byte])):
            changes[int(before + 1), int(8 * byte + bit)] = "maximum" if after[bit] else "minimum"
    changes |= dict.fromkeys(zip(freed_at.tolist(), freed.tolist(), strict=True), "marginal")
    for (at, block), change in changes.items():
        yield _Event(at, change == "marginal", *_describe_block(problem, block, change))


def _describe_block(problem: DcProblem, block: int, change: str) -> tuple[str, str, str]:
    case, blocks = problem.network.case, problem.blocks
    kind, owner = Kind(blocks.kind[block]), int(blocks.owner[block])
    words = _WORDS[kind][change]
    if kind == Kind.SHED:
        return bus_title(case, owner), _PENALTY_CHANGES[kind][change], words
    if kind == Kind.OVERLOAD:
        return name_overload(problem, owner), _PENALTY_CHANGES[kind][change], words
    if kind == Kind.TRANSFER:
        return dc_line_label(case, owner), change, words

    if owner in case.units.offers.piecewise:
        siblings = np.flatnonzero((blocks.owner == owner) & (blocks.kind == Kind.OFFER))
        price = f"its block at {blocks.cost[block]:,.2f} $/MWh"
        if change == "marginal" and len(siblings) > 1:
            words = f"becomes marginal on {price}"
        elif change == "maximum" and block != siblings[-1]:
            change, words = "block full", f"fills {price}"
        elif change == "minimum" and block != siblings[0]:
            change, words = "block empty", f"empties {price}"
    return unit_label(case, owner), change, words
