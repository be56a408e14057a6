"""LMP Atlas: exact curves of nodal electricity prices against load."""

from pricing.errors import InfeasibleError, InputError, PricingError, SolverError
from pricing.grid.load import load_case
from pricing.library.library import Library
from pricing.scenarios.scenario import Scenario

__all__ = [
    "InfeasibleError",
    "InputError",
    "Library",
    "PricingError",
    "Scenario",
    "SolverError",
    "load_case",
]
