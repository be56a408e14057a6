"""Active and reactive prices on the AC network, from the linear model or the full one.

`ac_prices` does everything in one call. To look at one optimum in several ways, call `solve_ac`
once, keep its `AcSolution`, and pass that with the same network to `split_prices`, `next_mw` and
`shift_factors`. None of those three runs a solver.
"""

from pricing.ac.explain import next_mw, shift_factors
from pricing.ac.refusals import DECOMPOSITIONS, MODELS, require_ac_ready, require_options
from pricing.ac.solution import AcSolution
from pricing.ac.solve import solve_ac
from pricing.ac.tabulate import split_prices
from pricing.grid.network import Network
from pricing.model.prices import Prices, Reference, reference_weights
from pricing.progress import Progress

__all__ = [
    "DECOMPOSITIONS",
    "MODELS",
    "AcSolution",
    "ac_prices",
    "next_mw",
    "shift_factors",
    "solve_ac",
    "split_prices",
]


def ac_prices(
    network: Network,
    load: float,
    model: str,
    reference: Reference = None,
    decomposition: str = "conventional",
    progress: Progress | None = None,
) -> Prices:
    """Prices at a system load in MW, from "linear-ac" or "ac". See `split_prices` for columns."""
    require_options(model, decomposition)
    require_ac_ready(network, load)
    reference_weights(network, reference, network.bus_loads(load))  # refuse it before a long solve
    return split_prices(network, solve_ac(network, load, model, progress), reference, decomposition)
