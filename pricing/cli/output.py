"""Writing to a program: strict JSON and safe CSV, in UTF-8 whatever the terminal uses."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum, auto
from typing import Annotated, Any

import numpy as np
import pandas as pd
import typer

from pricing.errors import InputError
from pricing.tables import safe_csv


class Format(Enum):
    TABLE = auto()
    JSON = auto()
    CSV = auto()


def chosen_format(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> Format:
    if as_json and as_csv:
        raise InputError("Give --json or --csv, not both.")
    return Format.JSON if as_json else Format.CSV if as_csv else Format.TABLE


def write_json(value: Any) -> None:
    """NaN and infinities become null, and a DataFrame its rows, without its index.

    An iterator among the top object's values is written as a list, an item at a time.
    """
    sys.stdout.writelines(_pieces(value))
    sys.stdout.write("\n")


def write_csv(frames: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """One table without its index, whole or as consecutive parts."""
    for place, frame in enumerate([frames] if isinstance(frames, pd.DataFrame) else frames):
        text = safe_csv(frame, index=False)
        if place:
            text = text.removeprefix(safe_csv(frame.iloc[:0], index=False))
        write_bytes(text.encode(errors="replace"))


def write_bytes(content: bytes) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(content)


def _pieces(value: Any) -> Iterator[str]:
    if isinstance(value, Iterator):
        yield "["
        for place, item in enumerate(value):
            yield (",\n" if place else "\n") + _dumped(item)
        yield "\n]"
    elif isinstance(value, Mapping):
        yield "{"
        for place, (key, item) in enumerate(value.items()):
            yield (",\n" if place else "") + f"{json.dumps(str(key))}: "
            yield from _pieces(item)
        yield "}"
    else:
        yield _dumped(value)


def _dumped(value: Any) -> str:
    return json.dumps(_strict(value), allow_nan=False)


def _strict(value: Any) -> Any:
    match value:
        case float():
            return value + 0.0 if math.isfinite(value) else None
        case None | str() | int():
            return value
        case pd.Series() if value.dtype == float:
            numbers = value.to_numpy() + 0.0
            listed = np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()
            return dict(zip(value.index.tolist(), listed, strict=True))
        case Mapping() | pd.Series():
            return {str(key): _strict(item) for key, item in value.items()}
        case pd.DataFrame():
            return _strict(value.to_dict("records"))
        case np.ndarray() | np.generic():
            return _strict(value.tolist())
        case list() | tuple():
            return [_strict(item) for item in value]
    return None if pd.isna(value) else value.isoformat()
