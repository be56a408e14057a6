"""MATLAB's two-dimensional arrays: arithmetic, joining, subscripts and functions.

Numbers are float or bool arrays, and a cell array is an object array. Each result's size is checked
before it is made, and no function has an effect outside its result.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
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


def _check_shape(*shape: float) -> None:
    if not (prod(shape) <= MAX_ARRAY_CELLS and max(shape) <= MAX_ARRAY_CELLS):
        raise Refusal(f"this array passes the limit of {MAX_ARRAY_CELLS:,} numbers. Shrink it.")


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


def _elementwise(operation: Callable, left: Value, right: Value) -> NDArray:
    a, b = numbers(left), numbers(right)
    if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
        raise _misfit(a.shape, b.shape)
    _check_shape(*np.broadcast_shapes(a.shape, b.shape))
    return operation(a, b)


def combine(operator: str, left: Value, right: Value) -> NDArray:
    if operator in _ELEMENTWISE:
        return _elementwise(_ELEMENTWISE[operator], left, right)
    a, b = numbers(left), numbers(right)
    if operator == "/":
        return a / scalar(b)
    if operator == "^":
        return np.power([[scalar(a)]], scalar(b))
    if 1 in (a.size, b.size):
        return a * b
    if a.shape[1] != len(b):
        raise _misfit(a.shape, b.shape)
    _check_shape(len(a), b.shape[1], max(len(b), 1))
    return a @ b


def number_range(first: float, *rest: float) -> NDArray:
    if len(rest) > 2:
        raise Refusal("a range has two or three parts. Remove a colon.")
    step, last = (1, *rest)[-2:]
    count = max(np.floor((last - first) / step + 1e-10) + 1, 0) if step else 0
    _check_shape(count)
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
    _check_shape(widths[usual], usual)
    return np.concatenate([parts[at] for at in filled], axis)


def select(array: NDArray, subscripts: Sequence[Subscript]) -> NDArray:
    if len(subscripts) == 2:
        rows, columns = map(_positions, subscripts, array.shape)
        _check_shape(len(rows), len(columns))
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
    _check_shape(*shape)
    if value.size != 1 and [n for n in shape if n != 1] != [n for n in value.shape if n != 1]:
        raise _misfit(shape, value.shape)
    grown = np.maximum(array.shape, [rows.max(initial=-1) + 1, columns.max(initial=-1) + 1])
    if (added := grown - array.shape).any():
        _check_shape(*grown)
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


def _constants(names: str, values: Iterable[int]) -> dict[str, NDArray]:
    return {name: np.array([[float(n)]]) for name, n in zip(names.split(), values, strict=True)}


# In the order in which MATPOWER's functions return them, which is not that of the columns.
INDEX_FUNCTIONS = {
    "idx_bus": _constants(
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_brch": _constants(
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS "
        "PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": _constants(
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": _constants(
        "PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]
    ),
}
_DC_LINE_COLUMNS = _constants(
    "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1",
    range(1, 18),
)


def _shape(*sizes: Value) -> tuple[int, int]:
    given = [size for value in sizes for size in numbers(value).ravel()[:3].tolist()] or [1.0]
    if len(given) > 2 or not all(size.is_integer() for size in given):
        raise Refusal("a size must be one or two whole numbers. Correct it.")
    height, width = max(given[0], 0), max(given[-1], 0)
    _check_shape(height, width)
    return int(height), int(width)


def _filled(value: float, *sizes: Value) -> NDArray:
    return np.full(_shape(*sizes), value)


def _repmat(value: Value, first: Value, *rest: Value) -> NDArray:
    array, (down, across) = as_array(value), _shape(first, *rest)
    _check_shape(len(array) * down, array.shape[1] * across)
    return np.tile(array, (down, across))


def _axis(array: NDArray, dimension: Value | None) -> int:
    if dimension is None:
        return int(len(array) == 1)
    if scalar(dimension) not in (1, 2):
        raise Refusal("a dimension must be 1 or 2. Correct it.")
    return int(scalar(dimension)) - 1


def _size(value: Value, dimension: Value | None = None) -> NDArray:
    array = as_array(value)
    shape = array.shape if dimension is None else [array.shape[_axis(array, dimension)]]
    return np.array([shape], dtype=float)


def _reduce(operation: Callable, value: Value, dimension: Value | None = None) -> NDArray:
    array = numbers(value)
    if array.shape == (0, 0) and dimension is None:
        array = array.reshape(0, 1)
    return operation(array, axis=_axis(array, dimension), keepdims=True)


def _extreme(operation: np.ufunc, first: Value, second: Value | None = None) -> NDArray:
    if second is not None:
        return _elementwise(operation, first, second)
    return _reduce(operation.reduce, first) if numbers(first).size else np.zeros((0, 0))


def _find(value: Value) -> NDArray:
    array = numbers(value)
    found = np.flatnonzero(array.ravel(order="F")) + 1.0
    return found[None, :] if len(array) == 1 else found[:, None]


def _toggle_dcline(case: Value, switch: Value) -> Value:
    if not isinstance(switch, str) or switch.lower() != "on":
        raise Refusal("DC lines are always modelled. To switch one off, set its status to 0.")
    return case


def _struct(*pairs: Value) -> Value:
    names, values = pairs[::2], pairs[1::2]
    has_cells = any(isinstance(value, np.ndarray) and value.dtype == object for value in values)
    if len(pairs) % 2 or has_cells or not all(isinstance(name, str) for name in names):
        raise Refusal("this use of struct is not supported. Assign each field by itself.")
    return dict(zip(names, values, strict=True))


def _each(operation: Callable) -> Callable:
    return lambda value: operation(numbers(value))


_SAME_IN_NUMPY = "sqrt abs exp log log10 sin cos tan asin acos atan deg2rad rad2deg"
_SAME_IN_NUMPY += " floor ceil sign isinf isnan isfinite"
_FILLERS = {"zeros": 0.0, "ones": 1.0, "true": True, "false": False, "pi": np.pi, "eps": 2.0**-52}
_FILLERS |= {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}

FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _each(getattr(np, name)) for name in _SAME_IN_NUMPY.split()},
    **{name: partial(_filled, value) for name, value in _FILLERS.items()},
    **{name: partial(_reduce, getattr(np, name)) for name in ("sum", "any", "all")},
    "fix": _each(np.trunc),
    "round": _each(lambda x: np.trunc(x + np.copysign(0.5, x))),
    "min": partial(_extreme, np.fmin),
    "max": partial(_extreme, np.fmax),
    "size": _size,
    "numel": lambda value: np.array([[float(as_array(value).size)]]),
    "length": lambda value: _size(value).max(keepdims=True) * bool(as_array(value).size),
    "isempty": lambda value: np.array([[as_array(value).size == 0]]),
    "find": _find,
    "ismember": lambda values, among: np.isin(numbers(values), numbers(among)),
    "repmat": _repmat,
    "struct": _struct,
    "sparse": lambda *parts: dict(enumerate(parts)),  # only ever checksummed
    "idx_dcline": lambda: _DC_LINE_COLUMNS,
    "toggle_dcline": _toggle_dcline,
}
