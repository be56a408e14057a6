"""The section on what a change did at one load."""

from collections.abc import Sequence

import pandas as pd

from pricing.curve.curve import PriceCurve
from pricing.report.parts import Chart, Section, Table
from pricing.scenarios.scenario import Scenario
from pricing.studies.compare import compare_by, unlike_service
from pricing.views import comparison as shown
from pricing.views import curves
from pricing.views.clipping import clip_axis
from pricing.views.columns import with_headers

_TITLE = "What the change does"


def at_a_load(
    scenarios: tuple[Scenario, Scenario],
    traced: tuple[PriceCurve, PriceCurve],
    load: float | None,
    buses: Sequence[int],
) -> Section:
    before, after = scenarios
    found = compare_by(
        lambda each: traced[each is after].at(each.network.base_load if load is None else load),
        before,
        after,
        shown.NAMES,
    )
    buses = list(buses or shown.first_buses(found, traced[1]))
    figure, lines = shown.overlaid_figure(*traced, buses)
    prices = found.buses.loc[buses]
    curves.mark_load(figure, found.after.load, prices.lmp_after.tolist())
    clipped = clip_axis(figure, lines, [*prices.lmp_before, *prices.lmp_after])

    def table(title: str, frame: pd.DataFrame) -> Table:
        return Table(title, with_headers(frame, shown.HEADERS))

    return Section(
        _TITLE,
        f"{_sides(before, after)} {shown.in_words(found)}",
        "",
        shown.headline(found),
        unlike_service(found.before, found.after),
        [
            Chart("Price curves before and after", figure, clipped=clipped),
            table("Price changes", shown.price_changes(found, after.case)),
            table("Constraint changes", found.constraints),
            table("Dispatch changes", shown.largest_first(found.units, "output_change")),
        ],
        notes=[*found.notes, *shown.caveats(before, after, found)],
    )


def impossible(error: Exception) -> Section:
    return Section(_TITLE, "There is no comparison.", caveats=[str(error)])


def _sides(before: Scenario, after: Scenario) -> str:
    if before == Scenario(after.case):
        return "Before is the case without the changes."
    return f"Before is {shown.scenario_in_words(before)}"
