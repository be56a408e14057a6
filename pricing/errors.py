"""The errors that LMP Atlas raises on purpose. Each message is fit to show to a user."""


class PricingError(Exception):
    """The base of every error below."""


class InputError(PricingError):
    """The input is wrong in a way that the user can fix."""


class InfeasibleError(PricingError):
    """No dispatch serves the load.

    `feasible_range` holds the lowest and highest system load that can be served, in MW, or None
    if there is none or it is not known. `limits` says in words what stands in the way.
    """

    def __init__(
        self,
        message: str,
        feasible_range: tuple[float, float] | None = None,
        limits: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message)
        self.feasible_range = feasible_range
        self.limits = limits


class SolverError(PricingError):
    """We could not prove an answer, so we give none."""
