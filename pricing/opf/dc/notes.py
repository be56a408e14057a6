"""What a reader of any DC result on a network should know."""

import numpy as np

from pricing.grid.labels import branch_label, listing, unit_label
from pricing.grid.notes import case_notes
from pricing.opf.dc.blocks import unlimited_mw
from pricing.opf.dc.problem import DcProblem

LEFT_OUT = "The DC model leaves out losses, reserves, unit commitment, ramps and storage."


def network_notes(problem: DcProblem) -> list[str]:
    network, notes = problem.network, [*case_notes(problem.network.case), *problem.network.notes]
    case = network.case
    if len(network.islands) > 1:
        notes.append(f"The grid has {len(network.islands)} live islands, which are priced apart.")
    dead = case.buses.number[~network.live_buses].tolist()
    if dead:
        notes.append(
            f"No price at {'bus' if len(dead) == 1 else 'buses'} {listing(dead)}: cut off with "
            "nothing that can balance. Load there is unserved, and costs nothing."
        )
    if not network.load_can_grow:
        notes.append("Every bus whose load grows is cut off, so system load moves no price.")
    tripped = np.flatnonzero(case.units.in_service & ~network.live_units).tolist()
    if len(tripped):
        notes.append(f"Cut off and tripped: {listing([unit_label(case, at) for at in tripped])}.")
    if len(problem.limits.left_out):
        names = listing([branch_label(case, at) for at in problem.limits.left_out])
        notes.append(f"Contingencies left out because they split the grid: {names}.")
    unlimited = np.flatnonzero(network.live_units & np.isinf(case.units.p_max)).tolist()
    if len(unlimited):
        names = listing([unit_label(case, at) for at in unlimited])
        notes.append(f"An infinite capacity is taken as {unlimited_mw(network):,.0f} MW: {names}.")
    return [*notes, LEFT_OUT]
