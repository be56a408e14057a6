"""The sections of the Components page."""
