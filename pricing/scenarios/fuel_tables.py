"""A table of fuels and emission rates, as a scenario's keywords."""

from typing import Any

from pricing.scenarios.names import by_fuel, by_unit_row
from pricing.scenarios.scenario import Scenario
from pricing.tables import TableSource
from pricing.tables.fuels import read_fuels


def fuel_keywords(scenario: Scenario, source: TableSource) -> dict[str, Any]:
    """The table's entries join the scenario's, and win over them."""
    table, case = read_fuels(source), scenario.edited_case
    rates = {
        **scenario.emission_rates,
        **by_unit_row(case, table.unit_rates),
        **by_fuel(case, table.fuel_rates),
    }
    fuels = {**scenario.fuels, **by_unit_row(case, table.fuels)}
    return {"fuels": fuels, "emission_rates": rates}
