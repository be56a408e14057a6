"""lmp-atlas scenario: the library, from the command line."""

import json
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from pricing.cli import parsing
from pricing.cli.command import Command, with_shared_options
from pricing.cli.options import BusesOption, LoadOption, open_scenario
from pricing.cli.output import Format, write_bytes, write_csv, write_json
from pricing.cli.terminal import say, say_paragraphs, say_table, tell
from pricing.errors import InputError
from pricing.grid.export import to_matpower
from pricing.grid.m_text import function_name
from pricing.library.library import Library
from pricing.library.saved import Entry, NameInUseError
from pricing.scenarios import values
from pricing.scenarios.along import LOAD, along_from_text
from pricing.scenarios.describe import describe
from pricing.scenarios.document import LARGEST_FILE, to_export, to_json
from pricing.scenarios.links import checked_view
from pricing.scenarios.names import bus_numbers
from pricing.scenarios.scenario import Scenario
from pricing.scenarios.urls import DEFAULT_BASE, PAGES

app = typer.Typer(help="Save, list, send and restore scenarios.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The name of a saved scenario.")]
Source = Annotated[str, typer.Argument(metavar="NAME", help="A saved name, a link or a file.")]
Replace = Annotated[
    bool, typer.Option("--replace", help="Move a scenario of the same name to the trash.")
]


def _command(name: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return lambda function: app.command(name, cls=Command)(with_shared_options(function))


@contextmanager
def _offering(remedy: str) -> Iterator[None]:
    try:
        yield
    except NameInUseError as error:
        raise InputError(f"{error} {remedy}") from None


@_command("save")
def save(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The name to save it under.")],
    scenario: Scenario,
    library: Library,
    notes: Annotated[str, typer.Option(metavar="TEXT", help="What it is for.")] = "",
    replace: Replace = False,
    load: LoadOption = None,
    bus: BusesOption = None,
) -> None:
    """Save a case with its changes, and the load and buses that the dashboard opens it at."""
    buses = bus_numbers(scenario.case, parsing.words(bus))
    with _offering("Or add --replace."):
        library.save(name, scenario, notes, replace, load=load, buses=buses)
    tell(f"Saved '{name}'.")


@_command("list")
def list_(
    library: Library,
    output: Format,
    text: Annotated[str, typer.Argument(metavar="TEXT", help="Words to search for.")] = "",
    trash: Annotated[bool, typer.Option("--trash", help="List the deleted ones.")] = False,
) -> None:
    """List or search the saved scenarios, newest first."""
    columns = [field.name for field in fields(Entry)]
    entries = pd.DataFrame(map(asdict, library.search(text, trash)), columns=columns)
    entries = entries.drop(columns=["id"] if trash else ["id", "deleted_at"])
    if output is Format.JSON:
        write_json(entries)
    elif output is Format.CSV:
        write_csv(entries)
    elif entries.empty:
        tell("No scenario matches." if text else "There are no scenarios here.")
    else:
        when = "deleted" if trash else "saved"
        times = {f"{when} (UTC)": entries[f"{when}_at"].str[:16].str.replace("T", " ")}
        notes = [textwrap.shorten(each, 50, placeholder="…") for each in entries.notes]
        say_table(entries[["name", "case"]].assign(**times, notes=notes))


@_command("show")
def show(name: Source, library: Library, output: Format) -> None:
    """Say what a scenario changes."""
    opened = open_scenario(library, name)
    changes, case = describe(opened.scenario), opened.scenario.case
    if output is Format.JSON:
        document = json.loads(to_json(opened.scenario, None, opened.load, opened.buses))
        write_json(document | {"name": opened.name, "notes": opened.notes})
    elif output is Format.CSV:
        write_csv(pd.DataFrame({"name": opened.name, "case": case.name, "change": changes or [""]}))
    else:
        say(*filter(None, [opened.name]), f"Case: {case.name}", *(changes or ["No changes"]))
        if opened.notes:
            say_paragraphs("", *opened.notes.splitlines())


@_command("link")
def link(
    name: Source,
    library: Library,
    base: Annotated[str, typer.Option(metavar="URL", help="The server.")] = DEFAULT_BASE,
    page: Annotated[
        str | None, typer.Option("--page", metavar="PAGE", help=f"One of {', '.join(PAGES)}.")
    ] = None,
    load: LoadOption = None,
    bus: BusesOption = None,
    compare: Annotated[
        str | None, typer.Option(metavar="NAME", help="A second scenario, to compare it with.")
    ] = None,
    along: Annotated[
        str, typer.Option(metavar="AXIS", help="The curve's axis, such as rating:6 or carbon.")
    ] = LOAD,
) -> None:
    """Print a link that opens a scenario in the dashboard."""
    opened = open_scenario(library, name)
    scenario, load = opened.scenario, opened.load if load is None else load
    other = open_scenario(library, compare).scenario if compare else None
    buses = bus_numbers(scenario.case, parsing.words(bus) or opened.buses)
    say(library.link(scenario, base, page, load, buses, other, along=along_from_text(along)))
    shared = library.share(checked_view(scenario, other=other, buses=buses), base)
    if shared.by_hash:
        tell(shared.explanation)


@_command("export")
def export(
    name: Source,
    library: Library,
    file: Annotated[
        Path | None,
        typer.Argument(metavar="FILE", help="A .json or .m file. Default: JSON on stdout."),
    ] = None,
    load: Annotated[
        float | None,
        typer.Option(metavar="MW", help="The system load of a .m file. Default: as saved."),
    ] = None,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite FILE.")] = False,
) -> None:
    """Write a scenario to a file that opens anywhere, or its edited case for MATPOWER."""
    opened = open_scenario(library, name)
    if file and file.suffix.lower() == ".m":
        load = opened.load if load is None else values.number(load, "--load")
        content = to_matpower(opened.scenario.network, load, name=file.stem).encode()
        if (runnable := f"{function_name(file.stem)}.m") != file.name:
            tell(f"MATPOWER cannot run a file named {file.name}. Rename it to {runnable} first.")
    elif load is not None:
        raise InputError("--load applies only to a .m file. Leave it out, or name such a file.")
    else:
        content = to_export(opened.scenario, opened.name, opened.notes, opened.load, opened.buses)
    if file is None or str(file) == "-":
        write_bytes(content)
    else:
        _write_file(file, content, replace)
        tell(f"Wrote {file}.")


def _write_file(file: Path, content: bytes, replace: bool) -> None:
    try:
        with file.open("wb" if replace else "xb") as stream:
            stream.write(content)
    except FileExistsError:
        raise InputError(f"{file} already exists. Choose another name, or add --replace.") from None
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Choose another place.") from None


@_command("import")
def import_(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An exported file, or - for stdin.")],
    library: Library,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Default: the name in the file.")
    ] = None,
    replace: Replace = False,
) -> None:
    """Save an exported scenario."""
    content = sys.stdin.buffer.read(LARGEST_FILE + 1) if file == "-" else parsing.read_export(file)
    with _offering("Give it with --name, or add --replace."):
        source = "stdin" if file == "-" else Path(file).name
        opened = library.import_file(source, content, name, replace)
    tell(*opened.notices, f"Imported '{opened.name}'.")


@_command("rename")
def rename(
    name: Name, new_name: Annotated[str, typer.Argument(metavar="NEW")], library: Library
) -> None:
    """Give a scenario another name."""
    library.rename(name, new_name)
    tell(f"Renamed '{name}' to '{new_name}'.")


@_command("duplicate")
def duplicate(
    name: Name,
    library: Library,
    new_name: Annotated[str | None, typer.Argument(metavar="NEW")] = None,
) -> None:
    """Copy a scenario."""
    tell(f"Copied '{name}' to '{library.duplicate(name, new_name)}'.")


@_command("delete")
def delete(name: Name, library: Library) -> None:
    """Move a scenario to the trash."""
    library.delete(name)
    tell(f"Moved '{name}' to the trash. 'lmp-atlas scenario restore' brings it back.")


@_command("restore")
def restore(
    name: Name,
    library: Library,
    new_name: Annotated[
        str | None, typer.Option("--name", metavar="NEW", help="Restore it under this name.")
    ] = None,
) -> None:
    """Bring a scenario back from the trash."""
    with _offering("Give it with --name."):
        tell(f"Restored '{library.restore(name, new_name)}'.")
