"""Why a range of load ends, in words that follow "because"."""

import numpy as np

from pricing.grid.labels import listing, unit_label
from pricing.opf.dc.blocks import Kind
from pricing.opf.dc.names import name_island, name_limits
from pricing.opf.dc.problem import DcProblem
from pricing.parametric.barrier import Barrier

_MOST_NAMED = 4


def explain(problem: DcProblem, barrier: Barrier) -> str:
    limits = barrier.rows[barrier.rows >= 0]
    if len(limits):
        names = [f"{each.name} {each.side}" for each in name_limits(problem, limits)]
        verb = "is at its limit" if len(names) == 1 else "are at their limits"
        return f"{listing(names, _MOST_NAMED)} {verb}, and no unit can give relief"
    if not len(barrier.rows):
        return "the solver finds no dispatch beyond it"

    network, blocks = problem.network, problem.blocks
    offers = blocks.of_kind(Kind.OFFER)
    islands = [name_island(network, -1 - row) for row in barrier.rows.tolist()]
    place = f" in {listing(islands)}" if len(network.islands) > 1 else ""
    weights = barrier.block_weights
    pushed = weights[offers] if weights[offers].any() else -np.sign([barrier.slope])
    short = pushed.max() > 0
    inside = np.isin(network.islands.of_bus[network.case.units.bus], -1 - barrier.rows)
    units = np.flatnonzero(network.live_units & inside)
    total = blocks.unit_outputs(blocks.upper if short else blocks.lower)[units].sum()
    who = unit_label(network.case, units[0]) if len(units) == 1 else "every unit"
    state = "at its maximum, a capacity of" if short else "at its minimum, an output of"
    reason = f"{who}{place} is {state} {total:,.2f} MW"
    if weights[blocks.of_kind(Kind.TRANSFER)].any():
        reason += ", and the DC lines can do no more"
    return reason
