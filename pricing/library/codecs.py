"""Results as named arrays, which is all that the cache stores. Nothing is pickled."""

import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from pricing.opf.result import Prices

Arrays = dict[str, np.ndarray]

_OUTLINE = "outline"


def json_to_array(value: Any) -> np.ndarray:
    return np.frombuffer(json.dumps(value).encode(), dtype=np.uint8)


def json_from_array(array: np.ndarray) -> Any:
    return json.loads(array.tobytes())


def to_arrays(value: Any) -> Arrays:
    """Prices, DataFrames, Series, arrays and plain values, nested in dicts, tuples and lists."""
    arrays: Arrays = {}
    outline = _outline(value, arrays)
    return arrays | {_OUTLINE: json_to_array(outline)}


def from_arrays(arrays: Arrays) -> Any:
    return _rebuilt(json_from_array(arrays[_OUTLINE]), arrays)


def _outline(value: Any, arrays: Arrays) -> Any:
    """A JSON scalar, or a list of a tag and its parts. Arrays of numbers go into `arrays`."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.number | np.bool_):
        return value.item()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays[name := f"a{len(arrays)}"] = value
        return ["array", name]
    tag, *parts = _taken_apart(value)
    return [tag, *(_outline(part, arrays) for part in parts)]


def _taken_apart(value: Any) -> tuple[Any, ...]:
    match value:
        case Prices():
            return "prices", {field.name: getattr(value, field.name) for field in fields(value)}
        case pd.DataFrame() if _is_one_block(value):
            return "block", value.to_numpy(), value.index, value.columns, value.attrs
        case pd.DataFrame():
            columns = [_column(column) for _, column in value.items()]
            return "frame", columns, value.index, value.columns, value.attrs
        case pd.Series():
            return "series", _column(value), value.index, value.name
        case pd.MultiIndex():
            return "levels", *map(value.get_level_values, range(value.nlevels))
        case pd.RangeIndex():
            return "range", value.start, value.stop, value.step, value.name
        case pd.Index():
            return "index", _column(value), value.name, getattr(value, "freqstr", None)
        case pd.Categorical():
            return "categories", value.codes, value.categories, value.ordered
        case pd.arrays.DatetimeArray():
            return "times", value.tz_convert(None).to_numpy(), str(value.tz)
        case pd.api.extensions.ExtensionArray() | np.ndarray():
            return "column", _with_nones(value), str(value.dtype)
        case Mapping():
            return "dict", *value.items()
        case tuple() | list():
            return "tuple" if isinstance(value, tuple) else "list", *value
    raise TypeError(f"The cache cannot store a {type(value).__name__}.")


def _is_one_block(frame: pd.DataFrame) -> bool:
    kinds = set(frame.dtypes)
    return len(kinds) == 1 and all(
        isinstance(kind, np.dtype) and not kind.hasobject for kind in kinds
    )


def _column(values: pd.Series | pd.Index) -> Any:
    return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array


def _with_nones(values: Any) -> list[Any]:
    return [None if item is pd.NA else item for item in values.tolist()]


def _rebuilt(outline: Any, arrays: Arrays) -> Any:
    if not isinstance(outline, list):
        return outline
    tag, *parts = outline
    if tag == "array":
        return arrays[parts[0]]
    return _BUILDERS[tag](*(_rebuilt(part, arrays) for part in parts))


def _labelled(frame: pd.DataFrame, columns: pd.Index, attrs: dict[Any, Any]) -> pd.DataFrame:
    frame.columns, frame.attrs = columns, attrs
    return frame


def _series(values: Any, index: pd.Index, name: Any = None) -> pd.Series:
    return pd.Series(values, index=index, name=name, dtype=values.dtype)


def _frame(values: list[Any], index: pd.Index, *labels: Any) -> pd.DataFrame:
    columns = {place: _series(column, index) for place, column in enumerate(values)}
    return _labelled(pd.DataFrame(columns, index=index), *labels)


def _index(values: Any, name: Any, frequency: str | None) -> pd.Index:
    index = pd.Index(values, name=name, dtype=values.dtype, tupleize_cols=False)
    return type(index)(index, freq=frequency) if frequency else index


def _typed(items: list[Any], dtype: str) -> Any:
    return _column(pd.Series(items, dtype=dtype))


_BUILDERS: dict[str, Any] = {
    "prices": lambda members: Prices(**members),
    "block": lambda values, index, *labels: _labelled(pd.DataFrame(values, index), *labels),
    "frame": _frame,
    "series": _series,
    "levels": lambda *levels: pd.MultiIndex.from_arrays(levels),
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "index": _index,
    "categories": pd.Categorical.from_codes,
    "times": lambda utc, zone: pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone).array,
    "column": _typed,
    "dict": lambda *items: dict(items),
    "tuple": lambda *items: items,
    "list": lambda *items: list(items),
}
