"""Errors, notices and notes, as calm text that shows as typed."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import streamlit as st

from pricing.errors import InfeasibleError, PricingError
from pricing.views.escape import markdown

Level = Literal["success", "info", "warning", "error"]

FAULT = "This is a fault in LMP Atlas"
DC_LEAVES_OUT = "The DC model leaves out losses, reserves, unit commitment, ramps and storage."

_WAITING = "_messages"


class Paused(PricingError):
    """Ends a guarded block that has already told the user why."""


def say(text: object, level: Level = "info") -> None:
    getattr(st, level)(markdown(text))


def later(text: object, level: Level = "info") -> None:
    """From a callback: say this on the next run. Success is a toast; the rest tops the page."""
    st.session_state.setdefault(_WAITING, []).append((str(text), level))


def show_waiting() -> None:
    with st.container():
        for text, level in st.session_state.pop(_WAITING, []):
            if level == "success":
                st.toast(markdown(text), icon=":material/check:")
            else:
                say(text, level)


@contextmanager
def guard() -> Iterator[None]:
    """Show an error from this block in its place, and carry on after the block."""
    try:
        yield
    except Paused:
        pass
    except Exception as error:
        say(*_explained(error))


def guarded(callback: Callable[..., object]) -> Callable[..., None]:
    """The same guard for `on_click` and `on_change`."""

    def run(*arguments: Any, **keywords: Any) -> None:
        try:
            callback(*arguments, **keywords)
        except Exception as error:
            later(*_explained(error))

    return run


def show_fault(error: Exception) -> bool:
    """The last resort, for what escapes every guard."""
    say(*_explained(error))
    return True


def notes(lines: Iterable[str]) -> None:
    """What a reader should know about a result, in small print."""
    if shown := [markdown(line) for line in dict.fromkeys(lines) if line]:
        st.caption("  \n".join(shown))


def _explained(error: Exception) -> tuple[str, Level]:
    if isinstance(error, PricingError):
        return str(error), "warning" if isinstance(error, InfeasibleError) else "error"
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Try a smaller case, or a window of loads.", "error"
    logging.getLogger(__name__).error("A page failed", exc_info=error)
    name = type(error).__name__
    return f"{FAULT} ({name}), not in your input. The server's log has the details.", "error"
