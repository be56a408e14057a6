"""Starts the dashboard's server."""

import errno
import os
import socket
from contextlib import suppress
from pathlib import Path

from pricing import compiled
from pricing.cli.terminal import say, tell
from pricing.dashboard.location import app_folder
from pricing.errors import InputError
from pricing.library.library import Library

_EVERY_INTERFACE = ("0.0.0.0", "::")


def serve(host: str, port: int, db: Path | None) -> None:
    """Serve until Ctrl-C."""
    _require_free(host, port)
    library = Library(db)
    os.environ["LMP_ATLAS_DB"] = str(library.path)
    if library.problem:
        tell(f"Warning: {library.problem}")
    if host not in ("localhost", "::1") and not host.startswith("127."):
        tell("Warning: there are no accounts. Whoever reaches this address can use the library.")
    compiled.prepare(tell)
    say(f"LMP Atlas is at {_address(host, port)}", "Press Ctrl-C to stop.")
    options = {
        "server.address": host,
        "server.port": port,
        "server.headless": "true",
        "logger.hideWelcomeMessage": "true",
        "logger.level": "warning",
    }
    flags = [f"--{name}={value}" for name, value in options.items()]
    with suppress(KeyboardInterrupt):
        _run_streamlit(["run", str(app_folder() / "app.py"), *flags])


def _run_streamlit(arguments: list[str]) -> None:
    import click
    from streamlit.web import cli

    with suppress(click.Abort):  # what Click turns Ctrl-C into
        cli.main(arguments, prog_name="streamlit", standalone_mode=False)


def _require_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, TypeError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(
                f"Port {port} is in use. If LMP Atlas is already running, open "
                f"{_address(host, port)}. Otherwise choose another port with --port."
            ) from None
        raise InputError(
            f"Cannot listen on {host}, port {port}. Give --host an address of this machine, and "
            "--port a port that you may use."
        ) from None


def _address(host: str, port: int) -> str:
    shown = "localhost" if host in _EVERY_INTERFACE else f"[{host}]" if ":" in host else host
    return f"http://{shown}:{port}"
