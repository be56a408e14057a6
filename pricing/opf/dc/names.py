"""Limits and islands in words."""

from dataclasses import dataclass

import numpy as np

from pricing.grid.arrays import Ints
from pricing.grid.labels import branch_ends, branch_label
from pricing.grid.network import Network
from pricing.opf.dc.problem import DcProblem


@dataclass(frozen=True)
class LimitName:
    name: str  # "Branch 6 (D–E)", the same for both sides
    side: str  # "from E to D"
    branch: int | None  # the monitored branch's row
    contingency: int | None  # the lost branch's row


def name_limits(problem: DcProblem, ids: Ints) -> list[LimitName]:
    case, limits = problem.network.case, problem.limits.select(ids)
    names = []
    for at, (branch, lost) in enumerate(
        zip(limits.branch.tolist(), limits.lost.tolist(), strict=True)
    ):
        forward = limits.direction[at] > 0
        if branch < 0:
            interface = problem.network.interfaces[limits.group[at] - len(case.branches)]
            side = "at its maximum" if forward else "at its minimum"
            names.append(LimitName(f"Interface {interface.name}", side, None, None))
            continue
        name = branch_label(case, branch)
        if lost >= 0:
            name += f" for the loss of {branch_label(case, lost)}"
        elif limits.bound[at] != case.branches.rating[branch]:
            name += " angle limit"
        first, second = branch_ends(case, branch)[:: 1 if forward else -1]
        side = f"from {first} to {second}"
        names.append(LimitName(name, side, branch + 1, lost + 1 if lost >= 0 else None))
    return names


def name_overload(problem: DcProblem, group: int) -> str:
    """What an overload block overloads."""
    case, limits = problem.network.case, problem.limits
    if group >= limits.plain_count:
        return f"{branch_label(case, group - limits.plain_count)} in its worst contingency"
    if group >= limits.branch_count:
        return f"Interface {limits.interfaces[group - limits.branch_count].name}"
    return branch_label(case, group)


def name_island(network: Network, island: int) -> str:
    size = int(np.count_nonzero(network.islands.of_bus == island))
    bus = network.case.buses.number[network.islands.references[island]]
    return f"the island of bus {bus} ({size:,} {'bus' if size == 1 else 'buses'})"
