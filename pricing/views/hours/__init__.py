"""Figures, tables and sentences about many hours."""
