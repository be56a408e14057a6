"""The sections of the Outages page."""
