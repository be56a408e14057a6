"""The DC model: its blocks and rows, the optimality check, and the tables of a solution."""
