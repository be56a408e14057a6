"""With linear offers, the two end hours of a segment of the curve give all the hours between."""

import numpy as np
from scipy import sparse

from pricing.hours.conditions import HourlyProblem
from pricing.solver.solutions import Solutions


def segment_ends(hourly: HourlyProblem, solutions: Solutions) -> tuple[Solutions, sparse.csr_array]:
    """Some of the solutions, and weights that give each solution from a table by hour of those.

    On a segment prices are constant and MW are linear in load, and so is money. Where system load
    does not alone set the prices, each hour stands for itself.
    """
    hours, total, network = solutions.points, hourly.demand.total, solutions.network
    places, shape = np.arange(len(hours)), (len(hours), len(total))
    # Shed and cut-off load bend where a bus's load changes sign.
    is_served = network.shortage_price is None and network.live_buses.all()
    is_lossless = type(solutions) is Solutions
    if (
        not (hourly.on_curve and is_served and is_lossless)
        or solutions.problem.blocks.curvature.any()
    ):
        return solutions, sparse.csr_array((np.ones(len(hours)), (places, hours)), shape)
    segment, load = solutions.patterns()[0], total[hours]
    order, counts = np.lexsort((load, segment)), np.bincount(segment)
    low, high = order[counts.cumsum() - counts][segment], order[counts.cumsum() - 1][segment]
    share = (load - load[low]) / np.maximum(load[high] - load[low], 1e-300)
    entries = np.r_[1 - share, share], (np.r_[places, places], hours[np.r_[low, high]])
    weights = sparse.csr_array(entries, shape)
    weights.eliminate_zeros()  # or an end's NaN would reach the other end
    return solutions.take(np.unique([low, high])), weights
