"""The scenarios that a new library starts with. Each note's figures are checked by a test."""

from pricing.grid.catalogue import catalogue_case
from pricing.scenarios.scenario import Scenario


def examples() -> list[tuple[str, str, Scenario]]:
    """The name, notes and scenario of each."""
    case = catalogue_case("pjm5")
    return [
        (
            "The five-bus case",
            "The case of Li and Bo's papers. At 900 MW one full line, D–E, spreads prices from "
            "10 $/MWh at E to 35 at D. Move the load to see each step and its cause.",
            Scenario(case),
        ),
        (
            "A line outage",
            "With A–D out, cheap power from A and E has one path fewer. At 900 MW the price at D "
            "climbs from 35 to 43.11 $/MWh, above the dearest offer, while the price at A falls.",
            Scenario(case, branch_outages=[2]),
        ),
        (
            "A data centre",
            "A flat 200 MW lands at B. At 900 MW of other load it fills the line A–B, and lifts "
            "its own price from 23.68 to 28.18 $/MWh. Try it at E, behind the congestion.",
            Scenario(case, fixed_loads={2: 200}),
        ),
        (
            "A line upgrade",
            "D–E is raised from 240 to 300 MW. At 900 MW the congestion clears and cost falls by "
            "1,102 $/h, yet every bus but D pays more: one price, 30 $/MWh, holds everywhere.",
            Scenario(case, ratings={6: 300}),
        ),
        (
            "A negative price",
            "On a light night of 600 MW, B–C is derated to 50 MW. Every offer is positive, yet B "
            "prices at -4.34 $/MWh: more load there relieves the line, and lets cheap power in.",
            Scenario(case, loads={2: 200, 3: 200, 4: 200}, ratings={4: 50}),
        ),
    ]
