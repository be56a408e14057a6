"""The sections of the Congestion page."""
