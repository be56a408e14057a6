"""Keeping a price axis readable where slivers of load reach huge prices."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import plotly.graph_objects as go

_SLIVERS = 0.04  # the share of the load range that may run off each end of the axis
_WORTH_CLIPPING = 2.5  # the whole span, in usual spans
_MARGIN = 0.12


def clip_axis(figure: go.Figure, lines: Iterable[pd.Series], keep: Iterable[float] = ()) -> str:
    """Fit the axis to what the lines do over most loads, and to `keep`.

    Returns the notice to show with the figure, or "" if nothing needed clipping.
    """
    drawn = [line for line in lines if line.notna().all() and np.ptp(line.index) > 0]
    if not drawn:
        return ""
    kept = [value for value in keep if np.isfinite(value)]
    low = min([-_usual_top(-line) for line in drawn] + kept)
    high = max([_usual_top(line) for line in drawn] + kept)
    least, most = min(line.min() for line in drawn), max(line.max() for line in drawn)
    span = max(high - low, 0.25 * abs(high), 1.0)
    if most - least <= _WORTH_CLIPPING * span:
        return ""
    figure.update_layout(
        yaxis_range=[max(low, least) - _MARGIN * span, min(high, most) + _MARGIN * span]
    )
    return (
        f"The axis is clipped: over narrow ranges of load, prices run from {least:,.0f} to "
        f"{most:,.0f} $/MWh. Double-click the chart to see it all."
    )


def _usual_top(line: pd.Series) -> float:
    """The value that the line exceeds only over slivers of load."""
    values, widths = line.to_numpy(), np.diff(line.index)
    tops = np.maximum(values[:-1], values[1:])
    order = np.argsort(-tops)
    return float(tops[order][np.searchsorted(widths[order].cumsum(), _SLIVERS * widths.sum())])
