"""lmp-atlas curve: prices against load."""

import textwrap
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any

import pandas as pd
import typer

from pricing.cli import parsing
from pricing.cli.options import BusesOption, ContinuousOption
from pricing.cli.output import Format, write_csv, write_json
from pricing.cli.terminal import cell, progress_on_stderr, say, say_paragraphs, say_table, tell
from pricing.curve.curve import PriceCurve
from pricing.grid.labels import bus_title
from pricing.scenarios.describe import describe
from pricing.scenarios.names import bus_numbers
from pricing.scenarios.scenario import Scenario
from pricing.studies.curve import price_curve

_MOST_COLUMNS = 6  # buses; with more, the table gives the lowest and highest price
_LONGEST_CHANGE = 100  # characters

Segment = dict[str, Any]  # from_mw and to_mw, then a Series by bus for each price at each end


def curve(
    scenario: Scenario,
    output: Format,
    bus: BusesOption = None,
    window: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="Trace only these loads, in MW.")
    ] = None,
    continuous: ContinuousOption = False,
) -> None:
    """Trace the exact curve of prices against system load."""
    buses = list(dict.fromkeys(bus_numbers(scenario.case, parsing.words(bus))))
    loads = None if window is None else parsing.span(window, "--window", "600,900")
    with progress_on_stderr() as progress:
        traced = price_curve(scenario, window=loads, progress=progress)
    if continuous:
        traced.continuous_lmp(traced.breakpoints[0])  # if it refuses, let it before any output
    segments = _segments(traced, buses, continuous)
    if output is Format.JSON:
        write_json(
            {
                "case": scenario.case.name,
                "breakpoints": traced.breakpoints,
                "ends": [{"load_mw": end.load, "reason": end.reason} for end in traced.ends],
                "notes": traced.notes,
                "events": traced.events,
                "segments": segments,
            }
        )
    elif output is Format.CSV:
        write_csv(pd.DataFrame(each).reset_index()[_csv_columns(each)] for each in segments)
        tell(*traced.notes)
    else:
        _report(scenario, traced, segments, buses)


def _segments(traced: PriceCurve, buses: list[int], continuous: bool) -> Iterator[Segment]:
    loads = traced.breakpoints.tolist()
    for low, high in pairwise(loads if len(loads) > 1 else loads * 2):
        prices = {
            "lmp_from": traced.lmp(low, side="right"),
            "lmp_to": traced.lmp(high, side="left"),
        }
        if continuous:
            prices["clmp_from"], prices["clmp_to"] = map(traced.continuous_lmp, (low, high))
        if buses:
            prices = {name: by_bus.loc[buses] for name, by_bus in prices.items()}
        yield {"from_mw": low, "to_mw": high, **prices}


def _csv_columns(segment: Segment) -> list[str]:
    names = list(segment)
    return [*names[:2], "bus", *names[2:]]


def _report(
    scenario: Scenario, traced: PriceCurve, segments: Iterator[Segment], buses: list[int]
) -> None:
    case, (low, high) = scenario.case, traced.breakpoints[[0, -1]]
    if not buses and len(case.buses) <= _MOST_COLUMNS:
        buses = case.buses.number.tolist()
    titles = {number: bus_title(case, case.bus_index(number)) for number in buses}
    table = pd.DataFrame(_row(segment, titles) for segment in segments)
    units = {name: "MW" if name in ("from", "to") else "$/MWh" for name in table}
    table["what changes at its start"] = [
        textwrap.shorten(traced.describe(load), _LONGEST_CHANGE, placeholder="…")
        if load > low
        else ""
        for load in table["from"]
    ]
    say(f"{case.name}: DC prices from {cell(low)} to {cell(high)} MW", *describe(scenario), "")
    say_table(table, units=units)
    hint = [] if buses else ["Choose buses with --bus, or get them all with --csv or --json."]
    if any(name.startswith("CLMP") for name in table):
        hint.append("CLMP is the continuous LMP, which ramps to meet each coming step.")
    ends = dict.fromkeys(f"{traced.describe(load)}." for load in (low, high))
    say_paragraphs("", *ends, *traced.notes, *hint)


def _row(segment: Segment, titles: dict[int, str]) -> dict[str, Any]:
    row = {"from": segment["from_mw"], "to": segment["to_mw"]}
    for price, prefix in (("lmp", ""), ("clmp", "CLMP ")):
        if f"{price}_from" not in segment:
            continue
        first, last = segment[f"{price}_from"], segment[f"{price}_to"]
        for number, title in titles.items():
            row[prefix + title] = _ramp(first[number], last[number])
        if not titles:
            row[f"{prefix}lowest"] = _ramp(first.min(), last.min())
            row[f"{prefix}highest"] = _ramp(first.max(), last.max())
    return row


def _ramp(first: float, last: float) -> str:
    return " → ".join(dict.fromkeys([cell(first), cell(last)]))
