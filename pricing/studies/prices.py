"""What are the prices at one load, and which system pattern holds there?"""

from collections.abc import Sequence

from pricing.curve.lossy import solve_load_with_losses
from pricing.curve.solve import solve_load
from pricing.errors import InputError, one_of
from pricing.hours.patterns import SystemPattern, describe_pattern
from pricing.model.losses import DC_MODELS, WITH_LOSSES
from pricing.model.prices import Prices, Reference
from pricing.model.problem import Problem
from pricing.progress import Progress, checked
from pricing.scenarios import values
from pricing.scenarios.scenario import Scenario
from pricing.solver.tables import tabulate
from pricing.studies.arguments import load_or_base, network_of

MODELS = (*DC_MODELS, "linear-ac", "ac")
DECOMPOSITIONS = ("conventional", "independent")


def system_pattern(
    scenario: Scenario, load: float | None = None, buses: Sequence[int] | None = None
) -> SystemPattern:
    """The flags, and the sensitivities to the loads of `buses`: by default, all that hold load."""
    network = network_of(scenario)
    chosen = None if buses is None else values.items(buses, "buses", "[2, 4]")
    return describe_pattern(solve_load(Problem(network), load_or_base(network, load)), chosen)


def prices(
    scenario: Scenario,
    load: float | None = None,
    model: str = "dc",
    reference: Reference = None,
    decomposition: str = "conventional",
    progress: Progress | None = None,
) -> Prices:
    """Prices, their parts, dispatch and flows at a system load in MW, by default the base load."""
    network = network_of(scenario)
    load = load_or_base(network, load)
    progress = checked(progress)
    if one_of(model, MODELS, "The model") not in DC_MODELS:
        from pricing.ac import ac_prices

        return ac_prices(network, load, model, reference, decomposition, progress)
    if one_of(decomposition, DECOMPOSITIONS, "The decomposition") != "conventional":
        raise InputError(
            f"The DC model has only the conventional decomposition, not {decomposition!r}. "
            'For the independent one, use the model "ac".'
        )
    solve = solve_load_with_losses if model == WITH_LOSSES else solve_load
    return tabulate(solve(Problem(network), load, progress), load, reference)
