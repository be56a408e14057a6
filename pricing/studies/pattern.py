"""Which pattern holds at one load, and how far does it reach?"""

from collections.abc import Sequence

from pricing.curve.solve import solve_load
from pricing.hours.patterns import SystemPattern, describe_pattern
from pricing.model.problem import Problem
from pricing.scenarios import values
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import load_or_base, network_of


def system_pattern(
    scenario: Scenario, load: float | None = None, buses: Sequence[int] | None = None
) -> SystemPattern:
    """The flags, and the sensitivities to the loads of `buses`: by default, all that hold load."""
    network = network_of(scenario)
    chosen = None if buses is None else values.items(buses, "buses", "[2, 4]")
    return describe_pattern(solve_load(Problem(network), load_or_base(network, load)), chosen)
