"""How do prices move with load?"""

from pricing.curve.along import trace_along
from pricing.curve.curve import PriceCurve, Window, as_load
from pricing.curve.lossy import trace_with_losses
from pricing.curve.solve import trace_curve
from pricing.errors import InputError, one_of
from pricing.model.losses import DC_MODELS, WITH_LOSSES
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
    model: str = "dc",
) -> PriceCurve:
    """The exact DC price curve over the whole feasible range, or over `window=(low, high)`.

    It runs along system load, or along another axis while system load stands at `load`. See
    docs/axes.md. Along system load, the model "dc-losses" adds losses. See docs/losses.md.
    """
    has_losses = one_of(model, DC_MODELS, "The model of a curve") == WITH_LOSSES
    if axis := axis_for(scenario, along, load):
        if has_losses:
            raise InputError(
                f"The curve with losses runs along system load only, not along {axis.title}. "
                'Use the model "dc", or price one value at a time.'
            )
        return trace_along(axis, checked_window(window, axis.unit), checked(progress))
    problem = Problem(network_of(scenario))
    if not problem.network.load_can_grow:
        raise InputError(
            "There is no curve, because the participation factors put no weight on any live bus: "
            "prices are the same at every system load. Give weight to a bus that is connected to "
            "a unit, or restore the outage that cuts it off."
        )
    trace = trace_with_losses if has_losses else trace_curve
    return trace(problem, checked_window(window), checked(progress))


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
