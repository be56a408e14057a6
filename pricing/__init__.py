"""LMP Atlas: exact curves of nodal electricity prices against load."""

from pricing.errors import InfeasibleError, InputError, PricingError, SolverError
from pricing.grid.load import load_case
from pricing.library.library import Library
from pricing.opf.result import Prices
from pricing.parametric.curve import PriceCurve
from pricing.scenarios.scenario import Scenario
from pricing.studies.compare import compare
from pricing.studies.curve import price_curve
from pricing.studies.forecast import learn_patterns
from pricing.studies.history import History
from pricing.studies.hubs import hub_prices
from pricing.studies.pattern import system_pattern
from pricing.studies.prices import prices
from pricing.studies.risk import price_risk
from pricing.studies.screen import screen_outages
from pricing.studies.series import price_series

__all__ = [
    "History",
    "InfeasibleError",
    "InputError",
    "Library",
    "PriceCurve",
    "Prices",
    "PricingError",
    "Scenario",
    "SolverError",
    "compare",
    "hub_prices",
    "learn_patterns",
    "load_case",
    "price_curve",
    "price_risk",
    "price_series",
    "prices",
    "screen_outages",
    "system_pattern",
]
