"""Whether an answer is for the intact grid or is secure, and how to ask for the other."""

from dataclasses import replace

from pricing.grid.network import Network
from pricing.scenarios.definition import ALL_BRANCHES, LISTED_BRANCHES
from pricing.scenarios.scenario import Scenario

INTACT, SECURE = "intact", "secure"


def security_of(network: Network) -> str:
    return SECURE if len(network.contingencies) else INTACT


def with_security(scenario: Scenario, security: str) -> Scenario:
    """Secure means the scenario's own contingencies, or else the case's list, or else all."""
    case = scenario.case
    if security == security_of(scenario.network):
        return scenario
    if security == SECURE:
        return replace(
            scenario, contingencies=LISTED_BRANCHES if case._contingencies else ALL_BRANCHES
        )
    if case._limits.contingencies:
        case = replace(case, _limits=case._limits._replace(contingencies=()))
    return replace(scenario, case=case, contingencies=())


def security_note(network: Network) -> str:
    if not (count := len(network.contingencies)):
        return (
            "These figures are for the intact grid: no limit is kept after a contingency. "
            "Secure figures can differ widely."
        )
    loss = "1 branch" if count == 1 else f"any one of {count:,} branches"
    return f"These figures are secure: emergency ratings hold after the loss of {loss}."
