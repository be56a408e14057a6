"""How do prices move with load?"""

from pricing.errors import InputError
from pricing.opf.dc.problem import DcProblem
from pricing.parametric.build import trace_curve
from pricing.parametric.curve import PriceCurve, as_load
from pricing.parametric.feasible import Window
from pricing.progress import Progress
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import network_of


def price_curve(
    scenario: Scenario, window: Window | None = None, progress: Progress | None = None
) -> PriceCurve:
    """The exact DC price curve over the whole feasible range, or over `window=(low, high)` MW."""
    return trace_curve(DcProblem(network_of(scenario)), checked_window(window), progress)


def checked_window(window: Window | None) -> Window | None:
    if window is None:
        return None
    try:
        low, high = (as_load(end, "Each end of the window") for end in window)
    except (TypeError, ValueError):
        raise InputError(f"The window must be a pair (low MW, high MW), not {window!r}.") from None
    if low >= high:
        raise InputError(
            f"The window runs from {low:,g} to {high:,g} MW. Give the lower load first."
        )
    return low, high
