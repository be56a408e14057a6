"""The top of the page along an axis other than system load: that axis's own answer."""

import pandas as pd
import streamlit as st

from pricing.curve.curve import PriceCurve
from pricing.dashboard import messages, state, widgets
from pricing.dashboard.price_curve import answer, chart
from pricing.views import curves
from pricing.views import position as words
from pricing.views.axes import amount, on_axis
from pricing.views.axis_answers import Answer, Measure, answer_of
from pricing.views.position import Position

_HEIGHT = 250


def answer_along(curve: PriceCurve) -> Answer:
    return answer.of_curve("answer", lambda: answer_of(state.scenario(), curve))


def show(curve: PriceCurve) -> Position | None:
    found = answer_along(curve)
    widgets.text(found.setting)
    with st.container():
        at = answer.located(curve)
        widgets.metrics(_figures(curve, found, at) if at else found.figures)
        if at and at.is_breakpoint and None not in (at.previous, at.following):
            widgets.text(f"{words.what_happens_here(curve, at)} These figures hold just above it.")
        if at and (unserved := words.unserved_in_words(curve, at.value)):
            messages.say(unserved, "warning")
    widgets.text(found.words)
    messages.caveats(found.caveats)
    lines = answer.of_curve("answer lines", lambda: [m.lines(curve) for m in found.measures])
    for column, measure, line in zip(st.columns(len(lines)), found.measures, lines, strict=True):
        with column:
            _draw(curve, measure, line, at)
    widgets.text(words.what_comes_next(curve, at) if at else "")
    return at


def _figures(curve: PriceCurve, found: Answer, at: Position) -> dict[str, str]:
    where = f"at {on_axis(curve, at.value)}"
    figures = {
        f"{each.name} {where}": amount(each.at(curve, at.value)[0].round(2), each.unit)
        for each in found.measures
        if not each.parts
    } | found.figures
    if len(figures) < 3:
        figures[f"All prices {where}"] = words.price_span(curve.lmp(at.value))
        figures[f"Cost {where}"] = amount(curve.cost(at.value), "$/h")
    return figures


def _draw(curve: PriceCurve, measure: Measure, lines: pd.DataFrame, at: Position | None) -> None:
    figure = curves.line_figure(curve, lines, measure.name, measure.unit, _HEIGHT)
    figure.update_layout(showlegend=bool(measure.parts))
    values = measure.at(curve, at.value).tolist() if at else []
    spiky = lines if measure.unit.startswith("$") else None
    if measure.is_gain and (most := lines.max(axis=None)) > 1:  # losses can dwarf it
        figure.update_yaxes(range=[1.1 * min([-most / 2, *values]), 1.1 * most])
        spiky = None
    chart.draw(figure, f"lead_{measure.key}", at, values, spiky, unit=measure.unit, labelled=False)
