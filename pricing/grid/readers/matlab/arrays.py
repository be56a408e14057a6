"""MATLAB's two-dimensional arrays: arithmetic, joining and subscripts.

Numbers are float or bool arrays, and a cell array is an object array. Each result's size is checked
before it is made.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from math import prod

import numpy as np
from numpy.typing import NDArray

from pricing.grid.arrays import Ints
from pricing.grid.readers.limits import MAX_ARRAY_CELLS
from pricing.grid.readers.matlab import Refusal

Value = NDArray | str | dict
Subscript = NDArray | None  # None is a lone colon

_ELEMENTWISE: dict[str, Callable] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}


def check_shape(*shape: float) -> None:
    if not (prod(shape) <= MAX_ARRAY_CELLS and max(shape) <= MAX_ARRAY_CELLS):
        raise Refusal(
            f"this array passes the limit of {MAX_ARRAY_CELLS:,} numbers. Correct its size."
        )


def as_array(value: Value) -> NDArray:
    if not isinstance(value, np.ndarray):
        raise Refusal("text or a struct stands where an array is needed. Correct the statement.")
    return value


def numbers(value: Value) -> NDArray:
    if not isinstance(value, np.ndarray) or value.dtype == object:
        raise Refusal("text stands where numbers are needed. Give numbers, without quotes.")
    return value.astype(float, copy=False)


def scalar(value: Value) -> float:
    array = numbers(value)
    if array.size != 1:
        raise Refusal(f"{array.size:,} numbers stand where one is needed. Give one number.")
    return array.item()


def elementwise(operation: Callable, left: Value, right: Value) -> NDArray:
    a, b = numbers(left), numbers(right)
    if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
        raise _misfit(a.shape, b.shape)
    check_shape(*np.broadcast_shapes(a.shape, b.shape))
    return operation(a, b)


def combine(operator: str, left: Value, right: Value) -> NDArray:
    if operator in _ELEMENTWISE:
        return elementwise(_ELEMENTWISE[operator], left, right)
    a, b = numbers(left), numbers(right)
    if operator == "/":
        return a / scalar(b)
    if operator == "^":
        return np.power([[scalar(a)]], scalar(b))
    if 1 in (a.size, b.size):
        return a * b
    if a.shape[1] != len(b):
        raise _misfit(a.shape, b.shape)
    check_shape(len(a), b.shape[1], max(len(b), 1))
    return a @ b


def number_range(first: float, *rest: float) -> NDArray:
    if len(rest) > 2:
        raise Refusal("a range has two or three parts. Remove a colon.")
    step, last = (1, *rest)[-2:]
    count = max(np.floor((last - first) / step + 1e-10) + 1, 0) if step else 0
    check_shape(count)
    return (first + step * np.arange(count))[None, :]


def join(parts: Sequence[NDArray], axis: int, lines: Sequence[int] = ()) -> NDArray:
    """Stack arrays (axis 0) or set them side by side. `lines` says where each one was typed."""
    filled = [at for at, part in enumerate(parts) if part.size]
    if not filled:
        return np.zeros((0, 0))
    if len({parts[at].dtype == object for at in filled}) > 1:
        raise Refusal("this table mixes text and numbers. Remove the text, or its quotes.")
    widths: Counter[int] = Counter()
    for at in filled:
        widths[parts[at].shape[1 - axis]] += parts[at].shape[axis]
    usual = widths.most_common(1)[0][0]
    odd = next((at for at in filled if parts[at].shape[1 - axis] != usual), None)
    if odd is not None and axis == 0:
        raise Refusal(
            f"row {sum(len(part) for part in parts[:odd]) + 1} of this table has "
            f"{parts[odd].shape[1]} columns, where others have {usual}. Give all the same number.",
            lines[odd] if lines else None,
        )
    if odd is not None:
        raise Refusal("these arrays differ in height, so they cannot stand side by side.")
    check_shape(widths[usual], usual)
    return np.concatenate([parts[at] for at in filled], axis)


def select(array: NDArray, subscripts: Sequence[Subscript]) -> NDArray:
    if len(subscripts) == 2:
        rows, columns = map(_positions, subscripts, array.shape)
        check_shape(len(rows), len(columns))
        return array[np.ix_(rows, columns)]
    (subscript,) = subscripts
    picked = array[_linear(array, subscript)]
    if subscript is None:
        return picked[:, None]
    if 1 in array.shape and array.size != 1 and 1 in subscript.shape:
        return picked[None, :] if len(array) == 1 else picked[:, None]
    if subscript.dtype == bool:
        return picked[None, :] if len(subscript) == 1 else picked[:, None]
    return picked.reshape(subscript.shape, order="F")


def assign(array: NDArray, subscripts: Sequence[Subscript], value: NDArray) -> NDArray:
    """Write into the array, or into a grown copy of it, and return that."""
    if array.size and (array.dtype == object) != (value.dtype == object):
        raise Refusal("this mixes text and numbers in one table. Assign the same kind.")
    if array.dtype != value.dtype:
        array = array.astype(object if value.dtype == object else float, copy=False)
    if len(subscripts) == 1 and len(array) > 1 and array.shape[1] > 1:
        where = _linear(array, subscripts[0])
        if value.size not in (1, len(where[0])):
            raise _misfit((len(where[0]), 1), value.shape)
        array[where] = value.ravel(order="F")
        return array
    if len(subscripts) == 1:
        subscripts = [*subscripts, np.ones(1)] if len(array) > 1 else [np.ones(1), *subscripts]
    extents = value.shape if array.shape == (0, 0) else array.shape
    rows, columns = (_positions(s, n, True) for s, n in zip(subscripts, extents, strict=True))
    shape = (len(rows), len(columns))
    check_shape(*shape)
    if value.size != 1 and [n for n in shape if n != 1] != [n for n in value.shape if n != 1]:
        raise _misfit(shape, value.shape)
    grown = np.maximum(array.shape, [rows.max(initial=-1) + 1, columns.max(initial=-1) + 1])
    if (added := grown - array.shape).any():
        check_shape(*grown)
        blank = "" if array.dtype == object else 0
        array = np.pad(array, [(0, added[0]), (0, added[1])], constant_values=blank)
    array[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(shape)
    return array


def delete(array: NDArray, subscripts: Sequence[Subscript]) -> NDArray:
    """The array without some rows or columns, as after x(rows, :) = []."""
    if len(subscripts) == 1 and 1 in array.shape:
        subscripts = [None, *subscripts] if len(array) == 1 else [*subscripts, None]
    if len(subscripts) != 2 or all(subscript is not None for subscript in subscripts):
        raise Refusal("only whole rows or columns can be deleted. Use a colon, as in x(3, :) = [].")
    axis = 0 if subscripts[1] is None else 1
    return np.delete(array, _positions(subscripts[axis], array.shape[axis]), axis)


def _linear(array: NDArray, subscript: Subscript) -> tuple[Ints, Ints]:
    """The rows and columns that a single subscript picks, counting down each column."""
    columns, rows = np.divmod(_positions(subscript, array.size), max(len(array), 1))
    return rows, columns


def _positions(subscript: Subscript, extent: int, may_grow: bool = False) -> Ints:
    if subscript is None:
        return np.arange(extent)
    flat = subscript.ravel(order="F")
    wanted = np.flatnonzero(flat) + 1.0 if flat.dtype == bool else numbers(flat)
    most = MAX_ARRAY_CELLS if may_grow else extent
    bad = ~((wanted >= 1) & (wanted <= most) & (wanted == np.floor(wanted)))
    if bad.any():
        raise Refusal(f"the subscript {wanted[bad][0]:g} is not one of 1 to {most:,}. Correct it.")
    return wanted.astype(np.int64) - 1


def _misfit(*shapes: tuple[int, ...]) -> Refusal:
    a, b = ("×".join(map(str, shape)) for shape in shapes)
    return Refusal(f"the sizes {a} and {b} do not fit together. Correct one of them.")
