"""The lmp-atlas command."""

import atexit
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from pricing.errors import InfeasibleError, InputError, PricingError


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command and exit: 2 for bad input, 3 for an infeasible load, 1 for anything else."""
    try:
        if arguments is None:
            _load_quickly()
        _run(arguments)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        _discard_output()
        sys.exit(1)
    except Exception as error:
        _fail(error)


def _load_quickly() -> None:
    """The collector would walk all that is imported, now and at exit, for most of a second."""
    gc.disable()
    import_module("pricing.cli.app")
    gc.freeze()
    gc.enable()
    atexit.register(gc.freeze)


def _run(arguments: Sequence[str] | None) -> None:
    from pricing.cli.app import program
    from pricing.cli.terminal import tell, tolerate_any_encoding

    def show_warning(message: Warning | str, *_where: Any, **_more: Any) -> None:
        tell(f"Warning: {message}")

    tolerate_any_encoding()
    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        try:
            program(arguments, prog_name="lmp-atlas")
        finally:
            sys.stdout.flush()


def _fail(error: Exception) -> None:
    from pricing.cli.terminal import tell

    if os.environ.get("LMP_ATLAS_DEBUG"):
        traceback.print_exception(error)
    if isinstance(error, PricingError):
        tell(f"Error: {error}")
    elif isinstance(error, OSError):
        tell(f"Error: {error.filename or 'The output'}: {error.strerror or error}.")
        _discard_output()
    elif isinstance(error, MemoryError):
        tell("Error: out of memory. Try a smaller case, or a window of loads.")
    else:
        tell(
            f"Error: a fault in LMP Atlas ({type(error).__name__}: {error}). "
            "Set LMP_ATLAS_DEBUG=1 for details to report."
        )
    sys.exit(2 if isinstance(error, InputError) else 3 if isinstance(error, InfeasibleError) else 1)


def _discard_output() -> None:
    """Python flushes stdout as it exits, and would complain if that failed again."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
