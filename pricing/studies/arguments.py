"""The arguments that most studies share, checked."""

from pricing.curve.curve import as_load
from pricing.errors import InputError
from pricing.grid.network import Network
from pricing.scenarios.scenario import Scenario


def network_of(scenario: Scenario) -> Network:
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"Expected a Scenario, not a {type(scenario).__name__}. Make one with "
            "pricing.Scenario(pricing.load_case(...))."
        )
    return scenario.network


def load_or_base(network: Network, load: float | None) -> float:
    return network.base_load if load is None else as_load(load)
