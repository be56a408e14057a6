"""How long computations report progress."""

from collections.abc import Callable

from pricing.errors import InputError

# Called with the fraction done and a short phrase. Whatever it raises cancels the work.
Progress = Callable[[float, str], None]


def checked(progress: object) -> Progress:
    """A caller's callback, or one that does nothing."""
    if progress is None:
        return lambda _done, _phrase: None
    if not callable(progress):
        raise InputError(
            "progress must be a function of the fraction done and a phrase, or None, "
            f"not {type(progress).__name__}."
        )
    return progress
