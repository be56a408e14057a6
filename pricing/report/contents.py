"""What goes into the report of a view, and its first screen."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from pricing.curve.curve import PriceCurve, Window
from pricing.errors import InfeasibleError, InputError
from pricing.grid.notes import case_notes
from pricing.grid.summary import summarise
from pricing.library.library import Library
from pricing.model.losses import WITH_LOSSES
from pricing.model.prices import Prices
from pricing.progress import Progress
from pricing.report import comparison, hours, one_load
from pricing.report.parts import Report, Section
from pricing.scenarios.along import LOAD, Along
from pricing.scenarios.describe import describe
from pricing.scenarios.links import View
from pricing.scenarios.scenario import Scenario
from pricing.scenarios.urls import DEFAULT_BASE
from pricing.studies.compare_hours import compare_hours
from pricing.views.curves import MOST_LINES
from pricing.views.default_lines import default_buses
from pricing.views.layout import Points, case_layout
from pricing.views.position import mw, position, price_span

_INTRODUCTION = (
    "This report gives modelled wholesale electricity prices at each bus, or connection point, of "
    "a power grid. A bus's price (LMP) is the cost of serving one more MWh there. Prices rise with "
    "demand (load), as dearer generators must run. They differ between buses when a line is full "
    "(congestion)."
)
_NO_FORECAST = (
    "Prices come from the cheapest dispatch of the case's offers on a DC power flow, "
    "which has no voltage or stability limits. They are not a market's published prices."
)
_TERMS = {
    "LMP": "Locational marginal price: the cost of serving one more MWh at a bus.",
    "Bus, branch, unit": "A connection point; a line or transformer between two; a generator.",
    "System load": "The total demand on the grid, in MW.",
    "Offer": "The price at which a unit is willing to generate.",
    "Marginal unit": "One that is between its limits, and so helps to set prices.",
    "Binding": "A limit binds when the cheapest dispatch would otherwise exceed it.",
    "Shadow price": "What one more MW of a binding limit would save each hour.",
    "Congestion rent": "Each binding limit times its shadow price.",
    "DC model": "The usual linear approximation of how power flows on an AC grid.",
    "Unit commitment": "Deciding which units run, given their start costs and minimum times.",
    "Breakpoint": "A load at which a limit or a marginal unit changes, so that prices may step.",
}


@dataclass(frozen=True, eq=False)
class Subject:
    """What is reported on. `window` limits the axis `along`."""

    view: View
    server: str = DEFAULT_BASE  # where the link leads
    name: str = ""
    remarks: str = ""
    model: str = "dc"
    along: Along = LOAD
    window: Window | None = None
    layout: tuple[Points, list[str]] | None = None  # with its notes, in place of the case's


def default_title(scenario: Scenario) -> str:
    return f"Electricity prices on {scenario.case.name}"


def baseline(view: View) -> Scenario | None:
    """What the Compare page sets the scenario against, unless the two are the same."""
    before = view.other or Scenario(view.scenario.case)
    return None if before == view.scenario else before


def compose(library: Library, subject: Subject, progress: Progress) -> Report:
    """The report at the view's load. Studies, such as the hours, are added to it."""
    view, is_along_load = subject.view, subject.along == LOAD
    scenario, case = view.scenario, view.scenario.case

    def trace(each: Scenario) -> PriceCurve:
        window = subject.window if is_along_load else None
        return library.curve(each, window, progress, model=subject.model)

    curve = trace(scenario)
    at = position(curve, scenario.network.base_load if view.load is None else view.load)
    result = curve.at(at.load)
    chosen = [bus for bus in view.buses if bus in result.buses.index][:MOST_LINES]
    buses = chosen or default_buses(curve)
    sections = [
        one_load.by_bus(scenario, curve, result, subject.layout or case_layout(case)),
        one_load.price_curve(curve, at, buses),
        one_load.binding_limits(curve, result),
        one_load.money(scenario, curve, result),
    ]
    if before := baseline(view):
        try:
            traced = trace(before), curve
            sections.append(comparison.at_a_load((before, scenario), traced, view.load, chosen))
        except (InfeasibleError, InputError) as error:
            sections.append(comparison.impossible(error))
    if not is_along_load:
        along = library.curve(scenario, subject.window, progress, along=subject.along, load=at.load)
        sections.append(lossless(one_load.other_axis(scenario, along, buses), subject.model))

    summary, caveats = summarise(case), [*case_notes(case), *scenario.network.notes]
    return Report(
        title=subject.name or default_title(scenario),
        subtitle=f"Case {case.name}: {summary.buses:,} buses, {summary.units:,} generating units "
        f"and {summary.branches:,} branches. Made with LMP Atlas on {date.today()}.",
        introduction=_INTRODUCTION,
        figures=_headline(result),
        remarks=subject.remarks,
        changes=describe(scenario) or ["No changes to the case."],
        case=summary.rows(),
        link=library.share(view, subject.server),
        model=result.notes[-1],
        caveats=caveats,
        sections=sections,
        limits=[_NO_FORECAST],
        terms=_TERMS,
        credit=summary.credit or "",
    )


def _headline(result: Prices) -> dict[str, str]:
    return {
        "System load": mw(result.load),
        "Prices across the grid": price_span(result.buses.lmp),
        "Cost of supply": f"{result.cost:z,.0f} $/h",
        "Grid limits reached": f"{len(result.constraints):,}",
    } | ({"Losses": mw(result.losses)} if result.model == WITH_LOSSES else {})


def lossless(section: Section, model: str) -> Section:
    """A section whose study has no losses, in a report of this model."""
    caveat = ["These figures leave out losses."] * (model == WITH_LOSSES)
    return replace(section, caveats=[*section.caveats, *caveat])


def priced_hours(
    library: Library, view: View, loads: Any, options: Mapping[str, Any], progress: Progress
) -> list[Section]:
    """The sections on the hours that `price_series` takes these loads and options for."""
    scenario, series, compared = view.scenario, None, []
    if before := baseline(view):
        try:
            found = compare_hours(before, scenario, loads, progress=progress, **options)
            series, compared = found.after, [hours.compared(found)]
        except (InfeasibleError, InputError) as error:
            compared = [hours.not_compared(error)]
    series = series or library.series(scenario, loads, progress=progress, **options)
    return [hours.over_hours(scenario, series, view.buses), *compared]
