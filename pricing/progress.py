"""How long computations report progress."""

from collections.abc import Callable

# Called with the fraction done and a short phrase. Whatever it raises cancels the work.
Progress = Callable[[float, str], None]
