"""The parts of the Scenario page."""
