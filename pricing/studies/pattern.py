"""Which pattern holds at one load, and how far does it reach?"""

from collections.abc import Sequence

from pricing.opf.dc.problem import DcProblem
from pricing.parametric.build import solve
from pricing.parametric.patterns import SystemPattern, describe_pattern
from pricing.scenarios import values
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import load_or_base, network_of


def system_pattern(
    scenario: Scenario, load: float | None = None, buses: Sequence[int] | None = None
) -> SystemPattern:
    """The flags, and the sensitivities to the loads of `buses`: by default, all that hold load."""
    network = network_of(scenario)
    chosen = None if buses is None else values.items(buses, "buses", "[2, 4]")
    return describe_pattern(solve(DcProblem(network), load_or_base(network, load)), chosen)
