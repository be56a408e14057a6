"""The sections on one scenario's curve, and on its prices at one load."""

from collections.abc import Sequence

import pandas as pd

from pricing.curve.curve import PriceCurve
from pricing.grid.fuels import emission_notes
from pricing.model.prices import Prices
from pricing.report.parts import Chart, Section, Table
from pricing.scenarios.scenario import Scenario
from pricing.studies.congestion import congestion_at
from pricing.studies.settlement import settle
from pricing.studies.waterfall import price_waterfall
from pricing.views import components, congestion, curve_tables, curves, explanation, maps
from pricing.views import position as words
from pricing.views.axes import axis_title, axis_unit, decimals
from pricing.views.axis_answers import answer_of
from pricing.views.clipping import clip_axis
from pricing.views.columns import with_headers
from pricing.views.hubs import place_title
from pricing.views.layout import Points
from pricing.views.network_map import NetworkMap
from pricing.views.position import Position, mw

_BAND = "Each line is one bus. The grey band runs from the cheapest bus to the dearest."


def price_curve(curve: PriceCurve, at: Position, buses: Sequence[int]) -> Section:
    step, last = at.next_step, float(curve.breakpoints[-1])
    if at.following is None:
        finding = f"{curve.describe(at.value)}."
    elif step is None:
        finding = f"No price jumps as load rises to {mw(last)}, where the curve ends."
    else:
        finding = (
            f"Prices next jump if load rises by {mw(step - at.value)}. "
            f"{words.largest_jump(curve, step)}"
        )
    said = [
        words.what_happens_here(curve, at) if at.is_breakpoint else "",
        words.what_comes_next(curve, at),
        words.room_in_words(curve, at),
        words.range_in_words(curve),
    ]
    return Section(
        "Prices as load changes",
        finding,
        " ".join(filter(None, said)),
        exhibits=[_price_chart(curve, buses, at, "Price curve"), _events(curve, "Breakpoints")],
    )


def other_axis(scenario: Scenario, curve: PriceCurve, buses: Sequence[int]) -> Section:
    found, charts = answer_of(scenario, curve), []
    for measure in found.measures:
        lines = measure.lines(curve)
        figure = curves.line_figure(curve, lines, measure.name, measure.unit, 300)
        figure.update_layout(showlegend=bool(measure.parts))
        clipped = clip_axis(figure, [line for _, line in lines.items()], unit=measure.unit)
        table = _corners(curve, measure.name, lines, measure.unit)
        charts.append(Chart(measure.name, figure, clipped=clipped, lines=table))
    prices = _price_chart(curve, buses, None, "Prices along the axis")
    return Section(
        f"Along {axis_title(curve)}",
        found.words,
        f"{found.setting} {found.words} {words.range_in_words(curve)}",
        found.figures,
        found.caveats,
        [*charts, prices, _events(curve, "Breakpoints along the axis")],
        notes=curve.notes,
    )


def _price_chart(curve: PriceCurve, buses: Sequence[int], at: Position | None, title: str) -> Chart:
    lines, band = curves.bus_lines(curve, buses), curves.band_lines(curve)
    figure, prices, note = curves.price_figure(curve, lines), [], _BAND
    if at:
        prices = curve.lmp(at.value)[list(buses)].tolist()
        curves.mark_load(figure, at.value, prices)
        note += " The dashed rule is this report's load."
    clipped = clip_axis(figure, [line for _, line in lines.items()], prices, band)
    return Chart(title, figure, [note], clipped, _corners(curve, title, lines, "$/MWh"))


def _corners(curve: PriceCurve, title: str, lines: pd.DataFrame, unit: str) -> Table:
    frame = lines.add_suffix(f" ({unit})").rename_axis(axis_title(curve)).reset_index()
    note = (
        "The curve runs straight between rows. A step has two rows: just below it and just above."
    )
    return Table(title, frame, [note])


def _events(curve: PriceCurve, title: str) -> Table:
    events = with_headers(curve_tables.event_table(curve), curve_tables.HEADERS)
    return Table(title, events, decimals=decimals(axis_unit(curve)))


def by_bus(
    scenario: Scenario, curve: PriceCurve, result: Prices, layout: tuple[Points, list[str]]
) -> Section:
    case, lmp = scenario.edited_case, result.buses.lmp.dropna()
    colouring, (points, placed) = maps.DC_COLOURINGS["lmp"], layout
    drawn = NetworkMap(scenario, points, result, colouring, [colouring])
    dearest = int(lmp.idxmax())
    parts = price_waterfall(curve.solution(result.load), dearest)
    why = explanation.price_in_words(place_title(scenario, dearest), parts)
    table = components.part_table(case, result.buses).join(result.buses.load)
    if result.buses.unserved.any():
        table = table.join(result.buses.unserved)
    if result.buses.marginal_emissions.notna().any():
        table = table.join(result.buses.marginal_emissions)
    table = table.drop(columns=["loss"] * (not result.buses.loss.any()))
    table = table.sort_values("lmp", ascending=False, kind="stable")
    energy = "Energy is the price at the case's reference bus."
    exhibits: list[Chart | Table] = [Chart("Map of prices", drawn.figure, [*drawn.notes, *placed])]
    if len(result.constraints):
        figure = explanation.waterfall_figure(parts)
        exhibits.append(Chart("What makes up the highest price", figure, [why, energy]))
    exhibits.append(
        Table("Prices by bus", with_headers(table), [energy, *maps.emission_doubts(result)])
    )
    doubt = (~result.buses["unique"][lmp.index]).sum()
    not_unique = (
        f"The price is not unique at {doubt:,} of {len(lmp):,} buses: one MWh more there costs "
        "more than one MWh less saves."
    )
    return Section(
        "Prices by place",
        f"At {mw(result.load)} of load, prices {maps.span_in_words(case, lmp, '$/MWh')}.",
        caveats=[
            words.unserved_in_words(curve, result.load),
            not_unique * bool(doubt),
        ],
        exhibits=exhibits,
        notes=[*result.notes, *curve.notes],
    )


def binding_limits(curve: PriceCurve, result: Prices) -> Section:
    found = congestion_at(curve, result.load)
    count, said = len(found.binding), congestion.in_words(curve, found, result.load)
    many = f"{count:,} limits are reached. The costliest is on"
    reached = "One limit is reached, on" if count == 1 else many
    finding = f"{reached} {found.binding['name'].iloc[0]}." if count else said
    flows = with_headers(curve_tables.branch_table(result), curve_tables.HEADERS)
    return Section(
        "Congestion",
        finding,
        said,
        congestion.headlines(found),
        exhibits=[
            Table("Binding constraints", with_headers(congestion.binding_table(found))),
            Table("Next to bind", congestion.upcoming_table(found)),
            Table("Branch flows", flows, ["The fullest first."]),
        ],
    )


def money(scenario: Scenario, curve: PriceCurve, result: Prices) -> Section:
    found = settle(curve.solution(result.load))
    paid, earned = found.payments.drop("Unit revenue").sum(), found.units.revenue.sum()
    units = found.units.join(result.units.status)
    units = units.sort_values("output", ascending=False, kind="stable")
    payments, sources = (
        explanation.settlement_table(lines, heading)
        for lines, heading in ((found.payments, "Payment"), (found.sources, "Source"))
    )
    finding = f"Loads pay {paid:z,.0f} $/h, and generating units earn {earned:z,.0f} $/h."
    emits = pd.notna(result.emissions)
    return Section(
        "Generation and money",
        finding,
        finding + f" They emit {result.emissions:z,.1f} t/h of CO₂." * emits,
        exhibits=[
            Table("Units", with_headers(units, explanation.ACCOUNT_HEADERS)),
            Table("Payments", payments),
            Table("Sources of the surplus", sources),
        ],
        notes=emission_notes(scenario.network) * emits,
    )
