"""Prices over many load levels."""
