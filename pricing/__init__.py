"""LMP Atlas: exact curves of nodal electricity prices against load."""

from pricing.errors import InfeasibleError, InputError, PricingError, SolverError

__all__ = [
    "InfeasibleError",
    "InputError",
    "PricingError",
    "SolverError",
]
