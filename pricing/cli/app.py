"""The commands, gathered. `lmp-atlas` on its own serves the dashboard."""

from importlib.metadata import version
from typing import Annotated

import typer

from pricing.cli import scenario
from pricing.cli.cases import cases
from pricing.cli.command import Command, Group, with_shared_options
from pricing.cli.curve import curve
from pricing.cli.forecast import forecast
from pricing.cli.options import DatabaseOption, database_path
from pricing.cli.prices import prices
from pricing.cli.report import report
from pricing.cli.screen import screen
from pricing.cli.series import series
from pricing.cli.sites import sites, upgrades
from pricing.cli.terminal import say

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8501

HostOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help=f"The address to listen on. Default: {DEFAULT_HOST}."),
]
PortOption = Annotated[
    int | None,
    typer.Option(min=1, max=65535, metavar="N", help=f"The port. Default: {DEFAULT_PORT}."),
]

app = typer.Typer(
    cls=Group,
    add_completion=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


@app.callback(invoke_without_command=True)
def root(
    context: typer.Context,
    host: HostOption = None,
    port: PortOption = None,
    db: DatabaseOption = None,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """How nodal prices move as load grows and equipment fails. With no command, it serves."""
    if show_version:
        say(f"lmp-atlas {version('lmp-atlas')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        serve(context, host, port, db)


@app.command(cls=Command)
def serve(
    context: typer.Context,
    host: HostOption = None,
    port: PortOption = None,
    db: DatabaseOption = None,
) -> None:
    """Start the dashboard."""
    from pricing.cli.serve import serve as start

    before = context.find_root().params
    host, port = host or before["host"] or DEFAULT_HOST, port or before["port"] or DEFAULT_PORT
    start(host, port, database_path(context, db))


for command in (
    cases,
    curve,
    prices,
    series,
    forecast,
    screen,
    sites,
    upgrades,
    report,
):
    app.command(cls=Command)(with_shared_options(command))
app.add_typer(scenario.app, name="scenario")

# Calling `app` would build this again each time.
program = typer.main.get_command(app)
