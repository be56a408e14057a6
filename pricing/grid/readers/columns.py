"""MATPOWER's column names, and a table that says where a bad row came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pricing.errors import InputError
from pricing.grid.arrays import Bools, Floats
from pricing.grid.labels import listing
from pricing.grid.readers.limits import MAX_BUSES, MAX_MAGNITUDE, MAX_ROWS

HEADINGS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin "
    "Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max ramp_agc ramp_10 ramp_30 ramp_q apf",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax",
    "gencost": "model startup shutdown n",
    "dclinecost": "model startup shutdown n",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
}
COLUMNS = {table: headings.split() for table, headings in HEADINGS.items()}
_FEWEST_COLUMNS = {"gen": 10, "branch": 11}


@dataclass(frozen=True)
class Table:
    source: str
    kind: str
    values: Floats
    lines: Sequence[int] = ()  # by row, where the table was typed in a text file

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, heading: str) -> Floats:
        return self.values[:, COLUMNS[self.kind].index(heading)].copy()

    def error(self, row: int, fault: str) -> InputError:
        line = f", line {self.lines[row]}" if len(self.lines) == len(self) else ""
        return InputError(f"{self.source}{line} ({self.kind} row {row + 1}): {fault}")

    def refuse(self, bad: Bools, fault: Callable[[int], str]) -> None:
        """Raise for the first bad row, if there is one."""
        if bad.any():
            row, others = int(bad.argmax()), int(bad.sum()) - 1
            more = f" The same goes for {counted(others, 'more row')}." if others else ""
            raise self.error(row, fault(row) + more)

    def finite(self, heading: str, used: Bools) -> Floats:
        """A column that must be finite in the used rows. Junk in the others becomes 0."""
        column = self[heading]
        bad = ~(np.abs(column) <= MAX_MAGNITUDE)
        self.refuse(bad & used, lambda row: _unusable(heading, column[row]))
        return np.where(bad, 0.0, column)

    def limit(self, heading: str, used: Bools, unlimited: float) -> Floats:
        """Like `finite`, for a column that may also hold the infinity `unlimited`."""
        is_open = (self[heading] if unlimited > 0 else -self[heading]) > MAX_MAGNITUDE
        return np.where(is_open, unlimited, self.finite(heading, used & ~is_open))


def make_table(source: str, kind: str, data: ArrayLike | None, lines: Sequence[int] = ()) -> Table:
    """Check a table's shape, and pad it with zeros where an older format has fewer columns."""
    headings = COLUMNS[kind]
    values = as_matrix(source, kind, [] if data is None else data)
    most = MAX_BUSES if kind == "bus" else MAX_ROWS
    if len(values) > most:
        raise InputError(
            f"{source} has {len(values):,} {kind} rows, and the limit is {most:,}. Reduce the grid."
        )
    width, fewest = values.shape[1], _FEWEST_COLUMNS.get(kind, len(headings))
    if len(values) and width < fewest:
        raise Table(source, kind, values, lines).error(
            0,
            f"the table has {counted(width, 'column')} and needs {fewest}: "
            f"{' '.join(headings[:fewest])}. Add the missing ones.",
        )
    return Table(source, kind, np.pad(values, ((0, 0), (0, max(len(headings) - width, 0)))), lines)


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 bus", "2 branches"."""
    plural = "es" if noun.endswith(("s", "ch")) else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def named(noun: str, chosen: Bools, numbers: ArrayLike | None = None) -> str:
    """Some elements by row, or by the given numbers: "unit 3", "2 units (3 and 7)"."""
    labels = np.flatnonzero(chosen) + 1 if numbers is None else np.asarray(numbers)[chosen]
    if len(labels) == 1:
        return f"{noun} {labels[0]}"
    return f"{counted(len(labels), noun)} ({listing(labels.tolist())})"


def as_matrix(source: str, kind: str, data: ArrayLike) -> Floats:
    try:
        values = np.asarray(data)
        if values.dtype.kind == "c" and not values.imag.any():
            values = values.real
        if values.dtype.kind in "biufO" and values.ndim <= 2:
            return np.atleast_2d(values.astype(float)) if values.size else np.zeros((0, 0))
    except (ValueError, TypeError, OverflowError):
        pass
    raise InputError(
        f"{source}: {kind} is not a table of real numbers. Give rows of equal length, no text."
    )


def _unusable(heading: str, value: float) -> str:
    shown = "NaN (not a number)" if np.isnan(value) else f"{value:g}"
    return f"{heading} is {shown}. Give a finite number of ordinary size."
