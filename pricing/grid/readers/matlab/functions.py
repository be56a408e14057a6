"""The functions and constants that a case file may use. None has an effect outside its result."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pricing.grid.readers.matlab import Refusal, arrays
from pricing.grid.readers.matlab.arrays import Value, as_array, check_shape, numbers, scalar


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
    check_shape(height, width)
    return int(height), int(width)


def _filled(value: float, *sizes: Value) -> NDArray:
    return np.full(_shape(*sizes), value)


def _repmat(value: Value, first: Value, *rest: Value) -> NDArray:
    array, (down, across) = as_array(value), _shape(first, *rest)
    check_shape(len(array) * down, array.shape[1] * across)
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
        return arrays.elementwise(operation, first, second)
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
