"""lmp-atlas curve: prices along system load or another axis."""

import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any

import pandas as pd
import typer

from pricing.cli import parsing
from pricing.cli.options import BusesOption, ContinuousOption, LoadOption
from pricing.cli.output import Format, write_csv, write_json
from pricing.cli.terminal import cell, progress_on_stderr, say, say_paragraphs, say_table, tell
from pricing.curve.curve import PriceCurve
from pricing.grid.arrays import Floats
from pricing.grid.labels import bus_title_by_number
from pricing.model.losses import WITH_LOSSES
from pricing.scenarios.describe import describe
from pricing.scenarios.names import bus_numbers
from pricing.scenarios.scenario import Scenario
from pricing.studies.axes import along_text, axis_of, parse_along
from pricing.studies.curve import price_curve
from pricing.views.axes import axis_unit, is_along_load, on_axis
from pricing.views.axis_answers import Answer, answer_of

_MOST_COLUMNS = 6  # buses; with more, the table gives the lowest and highest price
_LONGEST_CHANGE = 100  # characters

Segment = dict[str, Any]  # its two ends, then a Series by bus for each price at each end


def curve(
    scenario: Scenario,
    output: Format,
    bus: BusesOption = None,
    along: Annotated[
        str,
        typer.Option(
            metavar="AXIS",
            help="load, fixed-load:BUS, unit-size:UNIT, rating:BRANCH, offer:UNIT, fuel:NAME or "
            "carbon.",
        ),
    ] = "load",
    load: LoadOption = None,
    window: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="Trace these values of the axis.")
    ] = None,
    continuous: ContinuousOption = False,
    model: Annotated[str, typer.Option(metavar="NAME", help="dc, or dc-losses along load.")] = "dc",
) -> None:
    """Trace the exact curve of prices along system load, or along another axis at one load."""
    buses = list(dict.fromkeys(bus_numbers(scenario.case, parsing.words(bus))))
    axis = parse_along(along, scenario=scenario)
    span = None if window is None else parsing.span(window, "--window", "600,900")
    with progress_on_stderr() as progress:
        traced = price_curve(scenario, span, progress, along=axis, load=load, model=model)
    if continuous:
        traced.continuous_lmp(traced.breakpoints[0])  # if it refuses, let it before any output
    answer = answer_of(scenario, traced)
    if output is Format.TABLE:
        segments = _segments(traced, traced.breakpoints, buses, continuous)
        _report(scenario, traced, answer, segments, buses)
        return
    segments = _segments(traced, traced.segments.corners, buses, continuous)
    segments, notes = _with_measures(segments, traced, answer), _notes(traced, answer)
    if output is Format.JSON:
        write_json({"case": scenario.case.name, **_outline(traced, notes), "segments": segments})
    else:
        write_csv(_csv_rows(each) for each in segments)
        tell(*notes)


def _notes(traced: PriceCurve, answer: Answer) -> list[str]:
    return list(dict.fromkeys([*answer.caveats, *traced.notes]))


def _outline(traced: PriceCurve, notes: list[str]) -> dict[str, Any]:
    axis = axis_of(traced)
    about = axis and {"along": along_text(axis.along), "unit": axis.unit, "load_mw": axis.load}
    value = "value" if axis else "load_mw"
    return {
        **(about or {}),
        "breakpoints": traced.breakpoints,
        "ends": [{value: end.load, "reason": end.reason} for end in traced.ends],
        "notes": notes,
        "events": traced.events.drop(columns=[] if axis else ["value"]),
        **({"model": WITH_LOSSES} if traced.segments.model == WITH_LOSSES else {}),
    }


def _segments(
    traced: PriceCurve, edges: Floats, buses: list[int], continuous: bool
) -> Iterator[Segment]:
    ends = ("from_mw", "to_mw") if is_along_load(traced) else ("from_value", "to_value")
    for low, high in pairwise(edges.tolist()):
        prices = {
            "lmp_from": traced.lmp(low, side="right"),
            "lmp_to": traced.lmp(high, side="left"),
        }
        if continuous:
            prices["clmp_from"], prices["clmp_to"] = map(traced.continuous_lmp, (low, high))
        if buses:
            prices = {name: by_bus.loc[buses] for name, by_bus in prices.items()}
        losses = {}
        if traced.segments.model == WITH_LOSSES:
            losses = {"losses_from": traced.losses(low), "losses_to": traced.losses(high)}
        yield {ends[0]: low, ends[1]: high, **prices, **losses}


def _with_measures(
    segments: Iterator[Segment], traced: PriceCurve, answer: Answer
) -> Iterator[Segment]:
    columns = {}
    for measure in answer.measures:
        for part, line in measure.ends(traced).items():
            key = f"{measure.key}_{part}" if measure.parts else measure.key
            columns[f"{key}_from"], columns[f"{key}_to"] = line.to_numpy().reshape(-1, 2).T
    for place, segment in enumerate(segments):
        yield segment | {key: values[place] for key, values in columns.items()}


def _csv_rows(segment: Segment) -> pd.DataFrame:
    names = list(segment)
    return pd.DataFrame(segment).reset_index()[[*names[:2], "bus", *names[2:]]]


def _report(
    scenario: Scenario,
    traced: PriceCurve,
    answer: Answer,
    segments: Iterator[Segment],
    buses: list[int],
) -> None:
    case, axis, (low, high) = scenario.case, axis_of(traced), traced.breakpoints[[0, -1]]
    if not buses and len(case.buses) <= _MOST_COLUMNS:
        buses = case.buses.number.tolist()
    titles = {number: bus_title_by_number(case, number) for number in buses}
    table = pd.DataFrame(_row(segment, titles) for segment in segments)
    units = {name: axis_unit(traced) if name in ("from", "to") else "$/MWh" for name in table}
    units["losses"], has_losses = "MW", traced.segments.model == WITH_LOSSES
    for measure in answer.measures:
        for part, line in measure.ends(traced).items():
            name = f"{part} output" if measure.parts else str(part).lower()
            table[name] = [_ramp(*pair) for pair in line.to_numpy().reshape(-1, 2)]
            units[name] = measure.unit
    table["what changes at its start"] = [
        textwrap.shorten(traced.describe(load), _LONGEST_CHANGE, placeholder="…")
        if load > low
        else ""
        for load in table["from"]
    ]
    what = "DC prices with losses" if has_losses else "DC prices"
    title = f"{case.name}: {what} from {cell(low)} to {on_axis(traced, high)}"
    say(f"{title}, along {axis.title}" if axis else title, *describe(scenario), "")
    if answer.words:
        say_paragraphs(answer.setting, answer.words, "")
    say_table(table, units=units)
    hint = [] if buses else ["Choose buses with --bus, or get them all with --csv or --json."]
    if has_losses:
        hint.append(
            "Prices bend between breakpoints. --csv and --json give nearly straight pieces."
        )
    if any(name.startswith("CLMP") for name in table):
        hint.append("CLMP is the continuous LMP, which ramps to meet each coming step.")
    ends = dict.fromkeys(f"{traced.describe(load)}." for load in (low, high))
    say_paragraphs("", *ends, *_notes(traced, answer), *hint)


def _row(segment: Segment, titles: dict[int, str]) -> dict[str, Any]:
    row = dict(zip(("from", "to"), segment.values(), strict=False))
    for price, prefix in (("lmp", ""), ("clmp", "CLMP ")):
        if f"{price}_from" not in segment:
            continue
        first, last = segment[f"{price}_from"], segment[f"{price}_to"]
        for number, title in titles.items():
            row[prefix + title] = _ramp(first[number], last[number])
        if not titles:
            row[f"{prefix}lowest"] = _ramp(first.min(), last.min())
            row[f"{prefix}highest"] = _ramp(first.max(), last.max())
    if "losses_from" in segment:
        row["losses"] = _ramp(segment["losses_from"], segment["losses_to"])
    return row


def _ramp(first: float, last: float) -> str:
    return " → ".join(dict.fromkeys([cell(first), cell(last)]))
