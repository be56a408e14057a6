"""LMP Atlas: exact curves of nodal electricity prices against load.

Names load on first use, so that the command can catch Ctrl-C while NumPy and pandas import.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pricing.errors import InfeasibleError, InputError, PricingError, SolverError

if TYPE_CHECKING:
    from pricing.curve.curve import PriceCurve
    from pricing.grid.load import load_case
    from pricing.library.library import Library
    from pricing.model.prices import Prices
    from pricing.scenarios.scenario import Scenario
    from pricing.studies.compare import compare
    from pricing.studies.curve import price_curve
    from pricing.studies.forecast import learn_patterns
    from pricing.studies.history import History
    from pricing.studies.hubs import hub_prices
    from pricing.studies.prices import prices, system_pattern
    from pricing.studies.risk import price_risk
    from pricing.studies.screen import screen_outages
    from pricing.studies.series import price_series
    from pricing.studies.siting.sites import screen_sites
    from pricing.studies.siting.upgrades import screen_upgrades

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
    "screen_sites",
    "screen_upgrades",
    "system_pattern",
]

_HOMES = {
    "load_case": "grid.load",
    "Library": "library.library",
    "Prices": "model.prices",
    "PriceCurve": "curve.curve",
    "Scenario": "scenarios.scenario",
    "compare": "studies.compare",
    "price_curve": "studies.curve",
    "learn_patterns": "studies.forecast",
    "History": "studies.history",
    "hub_prices": "studies.hubs",
    "system_pattern": "studies.prices",
    "prices": "studies.prices",
    "price_risk": "studies.risk",
    "screen_outages": "studies.screen",
    "price_series": "studies.series",
    "screen_sites": "studies.siting.sites",
    "screen_upgrades": "studies.siting.upgrades",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'pricing' has no attribute {name!r}")
        globals()[name] = found = getattr(import_module(f"pricing.{_HOMES[name]}"), name)
        return found


def __dir__() -> list[str]:
    return __all__
