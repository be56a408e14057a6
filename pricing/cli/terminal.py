"""Writing to a person: text and tables on stdout, messages and progress on stderr."""

import codecs
import io
import re
import sys
import textwrap
import time
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd
from rich.cells import cell_len
from rich.console import Console

from pricing.progress import Progress

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_IN_ASCII = {"–": "-", "—": "-", "−": "-", "→": ">", "·": "*", "±": "+/-", "…": "..."}
_QUIET_FOR = 1.0  # seconds before progress appears
_LOG_EVERY = 5.0  # seconds between lines of progress, where stderr is not a terminal


def tolerate_any_encoding() -> None:
    """Make both streams spell out what they cannot encode, instead of failing."""
    codecs.register_error("lmp-atlas", _nearest_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="lmp-atlas")


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(
        _IN_ASCII.get(c)
        or unicodedata.normalize("NFKD", c).encode("ascii", "ignore").decode()
        or "?"
        for c in error.object[error.start : error.end]
    ), error.end


def printable(text: str) -> str:
    """Text that cannot steer the terminal, whatever file it came from."""
    return _CONTROL.sub(" ", text)


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def tell(*messages: str) -> None:
    """Say something that is not the result."""
    for message in messages:
        print(printable(message), file=sys.stderr)


def say_paragraphs(*paragraphs: str) -> None:
    for paragraph in paragraphs:
        say(textwrap.fill(paragraph, 100, break_long_words=False, break_on_hyphens=False))


def say_table(frame: pd.DataFrame, title: str = "", units: Mapping[str, str] | None = None) -> None:
    """A row to a line, never wrapped or cut, so that it reads alike on a screen and in a pipe."""
    columns = []
    for name, values in frame.items():
        unit = [units.get(str(name), "")] if units else []
        cells = [
            " ".join(printable(c).splitlines()) for c in (str(name), *unit, *map(cell, values))
        ]
        is_number = values.dtype.kind in "iuf" or (units and name in units)
        columns.append(_aligned(cells, len(unit) + 1, to_right=bool(is_number)))
    if title:
        say("", title)
    say(*("  ".join(row).rstrip() for row in zip(*columns, strict=True)))


def _aligned(cells: list[str], header_lines: int, to_right: bool) -> list[str]:
    width = max(map(cell_len, cells))
    cells.insert(header_lines, "-" * width)
    gaps = (" " * (width - cell_len(text)) for text in cells)
    return [gap + text if to_right else text + gap for gap, text in zip(gaps, cells, strict=True)]


def cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "-"
    if isinstance(value, float):
        return f"{value:z,.2f}" if abs(value) < 1e9 else f"{value:.3g}"
    return str(value)


@contextmanager
def progress_on_stderr() -> Iterator[Progress]:
    """A bar on a terminal, and a line now and then elsewhere. Quick work shows nothing."""
    from rich import progress as rich

    bar = rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    task, due = bar.add_task("", total=1), time.monotonic() + _QUIET_FOR

    def report(fraction: float, phrase: str) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        if bar.console.is_interactive:
            bar.update(task, completed=fraction, description=printable(phrase))
            bar.start()
        else:
            tell(f"{phrase} ({fraction:.0%})")
            due = time.monotonic() + _LOG_EVERY

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
