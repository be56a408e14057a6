"""Results as named arrays, which is all that the cache stores. Nothing is pickled."""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pricing.model.prices import Prices

Arrays = dict[str, np.ndarray]

_OUTLINE = "outline"


def to_arrays(value: Any) -> Arrays:
    """Prices, DataFrames, arrays and plain values, nested in dicts, tuples and lists."""
    arrays: Arrays = {}
    outline = json.dumps(_outline(value, arrays)).encode()
    return arrays | {_OUTLINE: np.frombuffer(outline, dtype=np.uint8)}


def from_arrays(arrays: Arrays) -> Any:
    return _rebuilt(json.loads(arrays[_OUTLINE].tobytes()), arrays)


def _outline(value: Any, arrays: Arrays) -> Any:
    """A JSON scalar, or a list of a tag and its parts. Arrays go into `arrays`."""
    parts: list[Any]
    match value:
        case np.number() | np.bool_():
            return value.item()
        case None | str() | int() | float():
            return value
        case np.ndarray() if not value.dtype.hasobject:
            arrays[name := f"a{len(arrays)}"] = value
            return ["array", name]
        case pd.DataFrame():
            tag, parts = "frame", [_to_arrow(value)]
        case Prices():
            tag, parts = "prices", [getattr(value, field.name) for field in fields(value)]
        case Mapping():
            tag, parts = "dict", list(value.items())
        case tuple() | list():
            tag, parts = "tuple" if isinstance(value, tuple) else "list", list(value)
        case _:
            raise TypeError(f"The cache cannot store a {type(value).__name__}.")
    return [tag, *(_outline(part, arrays) for part in parts)]


def _to_arrow(frame: pd.DataFrame) -> np.ndarray:
    table, sink = pa.Table.from_pandas(frame), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return np.frombuffer(sink.getvalue(), dtype=np.uint8)


def _rebuilt(outline: Any, arrays: Arrays) -> Any:
    if not isinstance(outline, list):
        return outline
    tag, *parts = outline
    if tag == "array":
        return arrays[parts[0]]
    parts = [_rebuilt(part, arrays) for part in parts]
    if tag == "frame":
        return pa.ipc.open_stream(parts[0]).read_pandas().copy()  # Arrow's memory is read-only
    if tag == "prices":
        return Prices(**{each.name: part for each, part in zip(fields(Prices), parts, strict=True)})
    return {"dict": dict, "tuple": tuple, "list": list}[tag](parts)
