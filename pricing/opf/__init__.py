"""Prices at one load level."""
