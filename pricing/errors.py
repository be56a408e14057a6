"""The errors that LMP Atlas raises on purpose. Each message is fit to show to a user."""

import reprlib
from collections.abc import Sequence
from typing import TypeVar

Choice = TypeVar("Choice", bound=str | None)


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


def one_of(value: object, choices: Sequence[Choice], what: str) -> Choice:
    """The choice that `value` is. Arrays and pd.NA are refused before they are compared."""
    if value is None or isinstance(value, str):
        for choice in choices:
            if choice == value:
                return choice
    *others, last = map(repr, choices)
    listed = f"{', '.join(others)} or {last}" if others else last
    given = "a number" if isinstance(value, int) else reprlib.repr(value)
    raise InputError(f"{what} must be {listed}, not {given}.")


def flag(value: object, what: str) -> bool:
    try:
        return bool(value)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be True or False, not {reprlib.repr(value)}.") from None
