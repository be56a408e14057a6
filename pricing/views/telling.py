"""The old name of `default_lines`, until the Compare page has moved."""

from pricing.views.default_lines import default_buses as telling_buses

__all__ = ["telling_buses"]
