"""Keeping a price axis readable where slivers of load reach huge prices."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import plotly.graph_objects as go

# The share of the load range over which a line, or the band, may run off each end of the axis.
_SLIVERS, _BAND_SLIVERS = 0.04, 0.12
_WORTH_CLIPPING = 2.5  # the whole span, in usual spans
_MARGIN = 0.12


def clip_axis(
    figure: go.Figure,
    lines: Iterable[pd.Series],
    keep: Iterable[float] = (),
    band: pd.DataFrame | None = None,
    unit: str = "$/MWh",
) -> str:
    """Fit the axis to what the lines and the band do over most loads, and to `keep`.

    Returns the notice to show with the figure, or "" if nothing needed clipping.
    """
    drawn = [(line, _SLIVERS) for line in lines]
    drawn += [] if band is None else [(band.low, _BAND_SLIVERS), (band.high, _BAND_SLIVERS)]
    drawn = [(line, share) for line, share in drawn if len(line) > 1 and line.notna().all()]
    if not drawn:
        return ""
    kept = [value for value in keep if np.isfinite(value)]
    low = min([-_usual_top(-line, share) for line, share in drawn] + kept)
    high = max([_usual_top(line, share) for line, share in drawn] + kept)
    least, most = min(line.min() for line, _ in drawn), max(line.max() for line, _ in drawn)
    span = max(high - low, 0.25 * abs(high), 1.0)
    if most - least <= _WORTH_CLIPPING * span:
        return ""
    figure.update_layout(
        yaxis_range=[max(low, least) - _MARGIN * span, min(high, most) + _MARGIN * span]
    )
    return (
        f"The axis is clipped: over narrow ranges, values run from {least:z,.0f} to "
        f"{most:z,.0f} {unit}. Double-click the chart to see it all."
    )


def _usual_top(line: pd.Series, share: float) -> float:
    """The value that the line exceeds over no more than this share of the loads."""
    values, widths = line.to_numpy(), np.diff(line.index)
    tops = np.maximum(values[:-1], values[1:])
    order = np.argsort(-tops)
    return float(tops[order][np.searchsorted(widths[order].cumsum(), share * widths.sum())])
