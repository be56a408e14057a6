"""The one place that imports and calls powerio."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pricing.errors import InputError
from pricing.extras import install_command


def parse(file_name: str, source: bytes | Path, file_format: str) -> Any:
    """powerio's network, of which only the element lists are to be used: `to_ppc` loses data."""
    try:
        import powerio
    except ImportError:
        raise InputError(
            f"Reading {file_name} needs the powerio extra. Run: {install_command('powerio')}"
        ) from None
    try:
        return powerio.parse(source, format=file_format).value
    except powerio.PowerIOError as error:
        reason = re.sub(r"^[A-Z_.]+: ", "", str(error))[:300]
        raise InputError(f"{file_name}: {reason}. Correct it, or export the file again.") from None


@contextmanager
def refusing_malformed(file_name: str, program: str) -> Iterator[None]:
    """Turns a missing field or a value of the wrong type, anywhere in a file, into a refusal."""
    try:
        yield
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{file_name} is not laid out as {program} writes it: {reason[:200]}. Export it again."
        ) from None
