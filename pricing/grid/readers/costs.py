"""MATPOWER's gencost table as convex offers."""

import numpy as np

from pricing.grid.arrays import Bools, Floats
from pricing.grid.case import Offers
from pricing.grid.notes import Remark
from pricing.grid.readers.columns import Table, counted, named
from pricing.grid.readers.limits import MAX_MAGNITUDE

PIECEWISE, POLYNOMIAL = 1, 2
_ROUNDING = 1e-4  # the share by which a slope may fall and still count as level


class _BadCost(Exception):
    """What is wrong with a cost, worded to follow "the cost of unit 3"."""


def read_offers(table: Table, in_service: Bools, notes: list[str]) -> tuple[Offers, Offers]:
    """The units' active and reactive offers."""
    count = len(in_service)
    zero = np.zeros(count)
    free = Offers(zero, zero, zero)
    if not len(table):
        notes.append(
            Remark("The case has no costs (gencost). Give its units offers before pricing it.")
        )
        return Offers(zero, np.full(count, np.nan), zero), free
    if len(table) not in (count, 2 * count):
        raise table.error(
            len(table) - 1,
            f"gencost has {counted(len(table), 'row')} for {counted(count, 'unit')}. Give one "
            "cost row a unit, out-of-service ones too, and then optionally as many reactive ones.",
        )
    active = _read_block(table, 0, in_service, notes)
    if len(table) == count:
        return active, free
    notes.append(
        Remark("The second half of gencost holds reactive costs, which only the AC models use.")
    )
    return active, _read_block(table, count, in_service, notes)


def read_switching_costs(table: Table, count: int, notes: list[str]) -> tuple[Floats, Floats]:
    """The start and stop costs of `count` units. Only a commitment uses them."""
    costs = np.array([table["startup"][:count], table["shutdown"][:count]])
    usable = (costs >= 0) & (costs <= MAX_MAGNITUDE)
    if not usable.all():
        which = named("unit", ~(usable[0] & usable[1]))
        notes.append(Remark(f"Read the negative or unusable start or stop cost of {which} as 0."))
    start, stop = np.where(usable, costs, 0.0)
    return start, stop


def read_dc_line_costs(table: Table, in_service: Bools) -> tuple[Floats, Floats]:
    """The linear and constant terms of the DC lines' costs."""
    terms = np.zeros((2, len(in_service)))
    for line in np.flatnonzero(in_service[: len(table)]).tolist():
        row = table.values[line].tolist()
        try:
            numbers = _parameters(row)
            if row[0] == POLYNOMIAL:
                constant, linear, curvature = _polynomial(numbers)
            elif any(numbers[1::2]):
                power, cost = _corners(numbers)[0].T
                slopes = np.diff(cost) / np.diff(power)
                constant, linear = cost[0] - slopes[0] * power[0], slopes[0]
                curvature = not np.allclose(slopes, linear, rtol=1e-9, atol=0)
            else:
                continue
            if curvature:
                raise _BadCost("is not linear, which is not supported. Give one price per MWh.")
        except _BadCost as fault:
            raise table.error(line, f"the cost of DC line {line + 1} {fault}") from None
        terms[:, line] = linear, constant
    return terms[0], terms[1]


def _read_block(table: Table, first: int, in_service: Bools, notes: list[str]) -> Offers:
    count, what = len(in_service), "reactive cost" if first else "cost"
    terms = np.zeros((3, count))
    piecewise = {}
    unusable, rounded = np.zeros((2, count), dtype=bool)
    for unit, row in enumerate(table.values[first : first + count].tolist()):
        try:
            numbers = _parameters(row)
            if row[0] == POLYNOMIAL:
                terms[:, unit] = _polynomial(numbers)
            else:
                piecewise[unit], rounded[unit] = _corners(numbers)
        except _BadCost as fault:
            if in_service[unit]:
                raise table.error(first + unit, f"the {what} of unit {unit + 1} {fault}") from None
            unusable[unit] = True
    if not first:
        terms[1, unusable] = np.nan
    if unusable.any():
        notes.append(
            Remark(f"Ignored the unusable {what} of out-of-service {named('unit', unusable)}.")
        )
    if rounded.any():
        notes.append(
            f"The piecewise {what} of {named('unit', rounded)} is non-convex by a rounding error, "
            "and is read as the maximum of its segments' lines."
        )
    return Offers(terms[0], terms[1], terms[2], piecewise)


def _parameters(row: list[float]) -> list[float]:
    model, size, given = row[0], row[3], row[4:]
    if model not in (PIECEWISE, POLYNOMIAL):
        raise _BadCost(f"has the model {model:g}. Use 1 (piecewise linear) or 2 (polynomial).")
    if not (size >= 0 and size.is_integer()):
        raise _BadCost(f"has n = {size:g}. Give the number of its coefficients or points.")
    needed = int(size) * (2 if model == PIECEWISE else 1)
    if needed > len(given):
        raise _BadCost(
            f"has n = {size:g}, but only {counted(len(given), 'column')} after it. "
            "Correct n, or add the missing columns."
        )
    if not all(abs(number) <= MAX_MAGNITUDE for number in given[:needed]):
        raise _BadCost("holds NaN, Inf or a huge number. Give finite numbers of ordinary size.")
    return given[:needed]


def _polynomial(coefficients: list[float]) -> list[float]:
    """The constant, linear and quadratic terms."""
    rising = [*reversed(coefficients), 0.0, 0.0, 0.0]
    if any(rising[3:]):
        raise _BadCost(
            "has a cubic or higher term. Give a cost of degree 2 at most, or a piecewise one."
        )
    if rising[2] < 0:
        raise _BadCost(
            f"is concave: its quadratic coefficient is {rising[2]:g}. Prices need convex costs, so "
            "make it 0 or more."
        )
    return rising[:3]


def _corners(numbers: list[float]) -> tuple[Floats, bool]:
    """The (MW, $/h) points, and whether rounding has left them a little non-convex."""
    points = np.reshape(numbers, (-1, 2))
    points = points[np.diff(points, axis=0, prepend=np.nan).any(axis=1)]
    width, rise = np.diff(points, axis=0).T
    if len(points) < 2 or (width < 1e-9).any():
        raise _BadCost("needs two or more (MW, $/h) points, in rising order of MW. Correct them.")
    slopes = rise / width
    fall = (np.maximum.accumulate(slopes) - slopes) / np.maximum(np.abs(slopes), 1)
    if fall.max() > _ROUNDING:
        at = int(np.argmax(fall > _ROUNDING))
        raise _BadCost(
            f"is not convex: its slope falls from {slopes[:at].max():g} to {slopes[at]:g} $/MWh at "
            f"{points[at, 0]:g} MW. Make each segment at least as dear as the one before."
        )
    points.setflags(write=False)
    return points, bool(fall.max() > 1e-9)
