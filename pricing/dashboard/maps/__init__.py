"""The sections of the Maps page."""
