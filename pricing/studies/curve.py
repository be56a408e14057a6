"""How do prices move with load?"""

from pricing.curve.along import trace_along
from pricing.curve.curve import PriceCurve, Window, as_load
from pricing.curve.solve import trace_curve
from pricing.errors import InputError
from pricing.model.problem import Problem
from pricing.progress import Progress, checked
from pricing.scenarios import values
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import network_of
from pricing.studies.axes import Along, axis_for


def price_curve(
    scenario: Scenario,
    window: Window | None = None,
    progress: Progress | None = None,
    *,
    along: Along = "load",
    load: float | None = None,
) -> PriceCurve:
    """The exact DC price curve over the whole feasible range, or over `window=(low, high)`.

    It runs along system load, or along another axis while system load stands at `load`. See
    docs/axes.md.
    """
    if axis := axis_for(scenario, along, load):
        return trace_along(axis, checked_window(window, axis.unit), checked(progress))
    problem = Problem(network_of(scenario))
    if not problem.network.load_can_grow:
        raise InputError(
            "There is no curve, because the participation factors put no weight on any live bus: "
            "prices are the same at every system load. Give weight to a bus that is connected to "
            "a unit, or restore the outage that cuts it off."
        )
    return trace_curve(problem, checked_window(window), checked(progress))


def checked_window(window: Window | None, unit: str = "MW") -> Window | None:
    if window is None:
        return None
    try:
        low, high = (as_load(end, "Each end of the window", unit) for end in window)
    except (TypeError, ValueError):
        raise InputError(
            f"The window must be a pair (low, high) in {unit}, not {values.shown(window)}."
        ) from None
    if low >= high:
        raise InputError(
            f"The window from {low:,g} to {high:,g} {unit} is empty. Give the lower end first."
        )
    return low, high
