"""What changes at each breakpoint, in words, as the parameter rises."""

import numpy as np
import pandas as pd

from pricing.grid.arrays import Floats, Ints
from pricing.model.blocks import MARGINAL, MAXIMUM, MINIMUM
from pricing.model.problem import Problem
from pricing.solver.states import Path, Ragged

# The breakpoint, whether it is an effect, the element, its change and the words for that. A
# constraint that leaves makes room for one that joins, which is the cause.
_Event = tuple[int, bool, str, str, str]


def event_table(problem: Problem, path: Path, breakpoints: Floats) -> pd.DataFrame:
    events = sorted(
        _limit_events(problem, path) + _block_events(problem, path), key=lambda e: e[:2]
    )
    return pd.DataFrame(
        {
            "load": breakpoints[[event[0] for event in events]],
            "element": pd.array([event[2] for event in events], dtype=str),
            "change": pd.array([event[3] for event in events], dtype=str),
            "description": pd.array([f"{event[2]} {event[4]}" for event in events], dtype=str),
            "value": breakpoints[[event[0] for event in events]],
        }
    )


def _joining_and_leaving(members: Ragged) -> list[tuple[list[int], Ints]]:
    """The ids that join at each inner breakpoint, and those that leave, as (breakpoints, ids)."""
    count, lowest = len(members.counts), members.ids.min(initial=0)
    # Sorted by id, then segment, a run of membership is a run of consecutive keys.
    keys = np.sort((members.ids - lowest) * (count + 1) + members.places)
    found = []
    for each in (keys[np.diff(keys, prepend=-2) > 1], keys[np.diff(keys, append=np.inf) > 1] + 1):
        ids, breakpoint = np.divmod(each, count + 1)
        inner = (breakpoint > 0) & (breakpoint < count)
        found.append((breakpoint[inner].tolist(), ids[inner] + lowest))
    return found


def _limit_events(problem: Problem, path: Path) -> list[_Event]:
    joined, left = (
        zip(at, problem.limits.names(ids), strict=True)
        for at, ids in _joining_and_leaving(path.rows)
    )
    binding = [(at, False, limit.name, "binds", f"binds {limit.side}") for at, limit in joined]
    return binding + [(at, True, limit.name, "clears", "stops binding") for at, limit in left]


def _block_events(problem: Problem, path: Path) -> list[_Event]:
    freed, fixed = (
        zip(at, ids.tolist(), strict=True) for at, ids in _joining_and_leaving(path.free)
    )
    changes, at_upper = dict.fromkeys(fixed, MINIMUM), path.at_upper[path.state]
    flips = at_upper[1:] ^ at_upper[:-1]
    before, byte = np.nonzero(flips)
    flip, bit = np.nonzero(np.unpackbits(flips[before, byte][:, None], axis=1))
    after, byte = before[flip] + 1, byte[flip]
    is_full = (at_upper[after, byte] >> (7 - bit) & 1).tolist()
    for key, full in zip(
        zip(after.tolist(), (8 * byte + bit).tolist(), strict=True), is_full, strict=True
    ):
        changes[key] = MAXIMUM if full else MINIMUM
    events = []
    for (at, block), change in (changes | dict.fromkeys(freed, MARGINAL)).items():
        family, member = problem.blocks.locate(block)
        element = family.element(int(family.owner[member]))
        events.append((at, change == MARGINAL, element, *family.event(member, change)))
    return events
