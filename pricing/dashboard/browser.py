"""What must be done in the browser: keep charts' zoom, tidy its history and measure the page."""

from pathlib import Path

import streamlit as st

_KEY = "browser"
_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_STYLE = """
.st-key-browser {display: none}
@media (max-width: 640px) {
    [data-testid="stMain"] [data-testid="stMainBlockContainer"] {padding-inline: 1rem}
}"""


def attach() -> None:
    """The shell calls this on every run, before the page."""
    script = st.components.v2.component(_KEY, js=_SCRIPT, css=_STYLE, isolate_styles=False)
    script(key=_KEY, data={"narrow": is_narrow()}, on_narrow_change=lambda: None)


def is_narrow() -> bool:
    """Whether the page is about as wide as a phone."""
    return bool(st.session_state.get(_KEY, {}).get("narrow"))
