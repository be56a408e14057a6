"""Errors, notices and notes, as calm text that shows as typed."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

import streamlit as st

from pricing.errors import InfeasibleError, PricingError
from pricing.views.escape import markdown

Level = Literal["success", "info", "warning", "error"]

FAULT = "This is a fault in LMP Atlas"

_WAITING, _SAID = "_messages", "_caveats"
_section = ContextVar("section", default="")


class Paused(PricingError):
    """Ends a guarded block that has already told the user why."""


def say(text: object, level: Level = "info") -> None:
    getattr(st, level)(markdown(text))


def later(text: object, level: Level = "info", section: str = "") -> None:
    """From a callback: say this on the next run. Success is a toast; the rest tops the page."""
    st.session_state.setdefault(_WAITING + section, []).append((str(text), level))


def show_waiting(section: str = "") -> None:
    place = st.empty()  # always there, so that what follows keeps its place and its state
    alerts = []
    for text, level in st.session_state.pop(_WAITING + section, []):
        if level == "success":
            st.toast(markdown(text), icon=":material/check:")
        else:
            alerts.append((text, level))
    if alerts:
        with place.container():
            for alert in alerts:
                say(*alert)


@contextmanager
def section(name: str) -> Iterator[None]:
    """A guard that also shows its widgets' errors beside them, and not at the top of the page."""
    show_waiting(name)
    token = _section.set(name)
    try:
        with guard():
            yield
    finally:
        _section.reset(token)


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
    place = _section.get()

    def run(*arguments: Any, **keywords: Any) -> None:
        try:
            callback(*arguments, **keywords)
        except Exception as error:
            later(*_explained(error), place)

    return run


def show_fault(error: Exception) -> bool:
    """The last resort, for what escapes every guard."""
    say(*_explained(error))
    return True


def begin_run() -> None:
    st.session_state[_SAID] = set()


def caveats(lines: Iterable[str]) -> None:
    """What changes the meaning of the page's numbers, in full size. Each is said once a run."""
    if shown := _unsaid(lines):
        st.info("  \n".join(map(markdown, shown)), icon=":material/info:")
        st.session_state[_SAID].update(shown)
    else:
        st.empty()


def _unsaid(lines: Iterable[str]) -> list[str]:
    return [line for line in dict.fromkeys(lines) if line and line not in st.session_state[_SAID]]


def notes(lines: Iterable[str]) -> None:
    """What else a reader should know about a result, in small print."""
    if shown := [markdown(line) for line in _unsaid(lines)]:
        st.caption("  \n".join(shown))
    else:
        st.empty()  # so that what follows keeps its place and its state


def _explained(error: Exception) -> tuple[str, Level]:
    if isinstance(error, PricingError):
        return str(error), "warning" if isinstance(error, InfeasibleError) else "error"
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Try a smaller case, or a window of loads.", "error"
    logging.getLogger(__name__).error("A page failed", exc_info=error)
    name = type(error).__name__
    return f"{FAULT} ({name}), not in your input. The server's log has the details.", "error"
