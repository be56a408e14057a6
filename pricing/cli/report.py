"""lmp-atlas report: one HTML file or workbook to hand over."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pricing.cli import parsing
from pricing.cli.hours import HourOptions
from pricing.cli.options import BusesOption, LoadOption, open_scenario
from pricing.cli.terminal import progress_on_stderr, tell
from pricing.errors import InputError, one_of
from pricing.library.library import Library
from pricing.model.losses import DC_MODELS, WITH_LOSSES
from pricing.scenarios.frozen import FrozenDict
from pricing.scenarios.links import View, checked_view
from pricing.scenarios.names import bus_numbers
from pricing.scenarios.scenario import Scenario
from pricing.scenarios.urls import DEFAULT_BASE
from pricing.studies.axes import parse_along
from pricing.views.hours.opening import opening_options
from pricing.views.layout import case_layout


def report(
    context: typer.Context,
    scenario: Scenario,
    library: Library,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .html or .xlsx file.")
    ],
    hours: HourOptions,
    loadfile: Annotated[
        Path | None, typer.Argument(help="Hourly loads in MW, for a section on those hours.")
    ] = None,
    no_hours: Annotated[
        bool, typer.Option("--no-hours", help="Leave out the case's own hours.")
    ] = False,
    load: LoadOption = None,
    bus: BusesOption = None,
    compare: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="What to compare with. Default: the unedited case."),
    ] = None,
    along: Annotated[
        str, typer.Option(metavar="AXIS", help="Add the curve along, say, rating:6 or carbon.")
    ] = "load",
    sites: Annotated[
        float | None, typer.Option(metavar="MW", help="Rank the buses for a load of this size.")
    ] = None,
    upgrades: Annotated[
        float | None,
        typer.Option(metavar="MW", help="Rank the branches for this rise in rating."),
    ] = None,
    model: Annotated[str | None, typer.Option(metavar="NAME", help="dc or dc-losses.")] = None,
    title: Annotated[str, typer.Option(metavar="TEXT", help="The report's heading.")] = "",
    base: Annotated[
        str, typer.Option(metavar="URL", help="The server that its link leads to.")
    ] = DEFAULT_BASE,
) -> None:
    """Write a report: one HTML file that opens with no network, or a workbook."""
    from pricing.report import contents, formats, siting

    write = formats.WRITERS.get(output.suffix.lower())
    if write is None:
        raise InputError(f"The name {output.name} must end in .html or .xlsx.")
    _require_place(output, context)
    start, name, remarks = _starting_view(library, context.params["start"], scenario)
    # A comparison's link may name buses of its other case.
    own = [number for number in start.buses if number in scenario.case.buses.number]
    axis = parse_along(along, scenario=scenario)
    view = checked_view(
        scenario,
        other=open_scenario(library, compare).scenario if compare else start.other,
        load=start.load if load is None else load,
        buses=bus_numbers(scenario.case, parsing.words(bus) or own),
        along=axis,
    )
    linked = WITH_LOSSES if start.options.get("losses") == "on" else "dc"
    model = one_of(model or linked, DC_MODELS, "The model of a report")
    if model == WITH_LOSSES:
        view = replace(view, options=FrozenDict({**view.options, "losses": "on"}))
    subject = contents.Subject(view, base, title or name, remarks, model, axis)
    has_hours = loadfile is not None or hours.are_given
    if has_hours and no_hours:
        raise InputError("Give --no-hours or hours to price, not both.")
    with progress_on_stderr() as progress:
        made = contents.compose(library, subject, progress)
        if has_hours or (scenario.case._hours and not no_hours):
            options = hours.keywords(loadfile) if has_hours else opening_options(scenario.case)
            options["model"] = model
            made = made.plus(contents.priced_hours(library, view, loadfile, options, progress))
        screens = []
        if sites is not None:
            table = library.sites(scenario, size=sites, load=view.load, progress=progress)
            screens.append(siting.sites(library, scenario, table, case_layout(scenario.case)))
        if upgrades is not None:
            table = library.upgrades(scenario, add=upgrades, load=view.load, progress=progress)
            screens.append(siting.upgrades(table))
    content = write(made.plus([contents.lossless(each, model) for each in screens]))
    try:
        output.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"Cannot write {output}: {error.strerror}. Choose another place."
        ) from None
    tell(f"Wrote {output}.")


def _require_place(output: Path, context: typer.Context) -> None:
    """Before any long work. An earlier report is replaced, but not a file that this one reads."""
    if not parsing.names_something(str(output.parent)):
        raise InputError(f"There is no folder {output.parent}. Make it, or choose another place.")
    given = [value for name, value in context.params.items() if name != "output"]
    words = [str(each) for v in given for each in (v if isinstance(v, list | tuple) else [v])]
    if parsing.names_something(str(output)) and any(
        parsing.names_something(word) and output.samefile(word) for word in words
    ):
        raise InputError(f"{output} is one of this report's inputs. Choose another name.")


def _starting_view(
    library: Library, start: str | None, scenario: Scenario
) -> tuple[View, str, str]:
    """What came with --scenario. Its name and notes hold only while nothing is added to it."""
    if start is None:
        return View(scenario), "", ""
    if "://" in start and not library.holds(start):
        return library.open_view(start), "", ""
    opened = open_scenario(library, start)
    view = View(scenario, load=opened.load, buses=opened.buses)
    return (view, opened.name, opened.notes) if opened.scenario == scenario else (view, "", "")
