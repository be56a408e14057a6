"""Text that shows as typed where Markdown, LaTeX or Plotly's HTML would be read in it."""

import html
import re

# Round brackets are spared, except as in "1)", because screen readers get a label's backslashes.
_PUNCTUATION = re.compile(r"[!-'*-/:-@\[-`{-~]|(?<=\d)\)")
# Streamlit finds emoji codes, arrows, dashes and addresses in text after it has removed the
# backslashes. An empty span inside each keeps it from being recognised.
_INSIDE_A_PATTERN = re.compile(r"(?<=:)(?=\S)|(?<=[-<>~])(?=[-=>])|(?=@)|(?<=www)(?=\.)", re.I)
_EMPTY_SPAN = ":small[]"


def markdown(text: object) -> str:
    """For headings, labels, alerts, captions and tooltips. Our own "$/MWh" needs it too."""
    pieces = _INSIDE_A_PATTERN.split(" ".join(str(text).split()))
    return _EMPTY_SPAN.join(_PUNCTUATION.sub(r"\\\g<0>", piece) for piece in pieces)


def plotly(text: object) -> str:
    """For names, titles and hover text, and for the literal parts of a hover template."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{")
