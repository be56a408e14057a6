"""Whether an answer is for the intact grid or is secure, and how to ask for the other."""

from dataclasses import replace

from pricing.grid.network import Network
from pricing.scenarios.definition import ALL_BRANCHES, LISTED_BRANCHES
from pricing.scenarios.scenario import Scenario
from pricing.solver.optimum import Solution
from pricing.tolerances import CHECK_MW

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
    return (
        "These figures are secure: emergency ratings apply after each contingency that leaves the "
        f"grid whole, of {count:,} listed."
    )


def penalty_notes(base: Solution) -> list[str]:
    amounts = {"over limits": base.total_overload, "shed": base.shed.sum()}
    return [
        f"As it stands, the grid has {mw:,.2f} MW {what}. Prices and costs include that penalty."
        for what, mw in amounts.items()
        if mw > CHECK_MW
    ]
