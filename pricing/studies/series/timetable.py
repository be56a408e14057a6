"""Now in pricing.studies.timetable."""

from pricing.studies.timetable import counted, span

__all__ = ["counted", "span"]
