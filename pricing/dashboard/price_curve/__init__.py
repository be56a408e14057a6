"""The parts of the Price curve page."""
