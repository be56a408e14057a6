"""A scenario as it must stand for its case's own hours."""

from dataclasses import replace

from pricing.scenarios.scenario import Scenario


def over_own_hours(scenario: Scenario) -> Scenario:
    """Undoes what a reader decided for the standing hour alone. The scenario's own edits win."""
    hours = scenario.case._hours
    if hours is None or hours.changes is None:
        return scenario
    changes = hours.changes()
    in_blocks = {row for row, offer in scenario.offers.items() if isinstance(offer, tuple)}
    limits = {row: pair for row, pair in changes.unit_limits.items() if row not in in_blocks}
    stores = [store for row, store in changes.storage if row not in scenario.unit_outages]
    return replace(
        scenario,
        units_in_service=[*scenario.units_in_service, *changes.units_in_service],
        unit_outages=[*scenario.unit_outages, *(row for row, _ in changes.storage if row)],
        unit_limits={**limits, **scenario.unit_limits},
        storage=[*scenario.storage, *stores],
    )
