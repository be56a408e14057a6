"""The optima of many hours on one network, kept small: a state, its free blocks and its prices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.problem import Conditions
from pricing.parametric.path import Path, Ragged


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A *place* is a position in `hours`. The ragged lists run over places, one value an id."""

    hours: Ints
    state: Ints  # by place, a row of `at_upper`
    at_upper: np.ndarray  # a bit for each state and block
    free: Ragged  # the free blocks and their MW
    rows: Ragged  # the active rows and their multipliers

    def __len__(self) -> int:
        return len(self.hours)

    @classmethod
    def of_state(
        cls, hours: Ints, at_upper: Bools, free: Ints, x: Floats, rows: Ints, y: Floats
    ) -> "Outcomes":
        """Hours that share a state. `x` and `y` have a column for each hour."""
        count = len(hours)
        lists = (
            Ragged(np.full(count, len(ids)), np.tile(ids, count), values.T.reshape(1, -1))
            for ids, values in ((free, x), (rows, y))
        )
        return cls(hours, np.zeros(count, dtype=np.int64), np.packbits(at_upper)[None], *lists)

    @classmethod
    def on_path(cls, path: Path, hours: Ints, segments: Ints, loads: Floats) -> "Outcomes":
        """Hours read off a curve, each in its segment."""
        share, lists = path.share(segments, loads), []
        for part in (path.free.take(segments), path.rows.take(segments)):
            first, last = part.values
            values = first + np.repeat(share, part.counts) * (last - first)
            lists.append(Ragged(part.counts, part.ids, values[None]))
        return cls(hours, segments, path.at_upper, *lists)

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        before = np.cumsum([0, *(len(part.at_upper) for part in parts[:-1])])
        return cls(
            np.concatenate([part.hours for part in parts]),
            np.concatenate([part.state + skip for part, skip in zip(parts, before, strict=True)]),
            np.concatenate([part.at_upper for part in parts]),
            Ragged.joined([part.free for part in parts]),
            Ragged.joined([part.rows for part in parts]),
        )

    def take(self, places: Ints) -> "Outcomes":
        lists = self.free.take(places), self.rows.take(places)
        return Outcomes(self.hours[places], self.state[places], self.at_upper, *lists)

    def split(self, size: int) -> list["Outcomes"]:
        """Consecutive parts of at most `size` hours, which share this one's memory."""
        parts, starts = [], (self.free.starts, self.rows.starts)
        for first in range(0, len(self), size):
            last = min(first + size, len(self))
            places, lists = slice(first, last), []
            for whole, start in zip((self.free, self.rows), starts, strict=True):
                ids = slice(start[first], start[last])
                lists.append(Ragged(whole.counts[places], whole.ids[ids], whole.values[:, ids]))
            parts.append(Outcomes(self.hours[places], self.state[places], self.at_upper, *lists))
        return parts

    def full_blocks(self, count: int) -> Bools:
        return np.unpackbits(self.at_upper[self.state], axis=-1, count=count).view(bool)

    def dispatch(self, conditions: Conditions) -> Floats:
        """Every block's MW by place, under those hours' conditions."""
        full = self.full_blocks(conditions.lower.shape[-1])
        x = np.where(full, conditions.upper, conditions.lower)
        x[np.repeat(np.arange(len(self)), self.free.counts), self.free.ids] = self.free.values[0]
        return x

    def multipliers(self) -> tuple[Ints, Floats]:
        """The rows that are ever active, ascending, and their y by place."""
        rows = np.unique(self.rows.ids)
        y = np.zeros((len(self), len(rows)))
        places = np.repeat(np.arange(len(self)), self.rows.counts)
        y[places, np.searchsorted(rows, self.rows.ids)] = self.rows.values[0]
        return rows, y

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {"hours": self.hours, "state": self.state, "at_upper": self.at_upper}
        return arrays | self.free.to_arrays("free") | self.rows.to_arrays("rows")

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Outcomes":
        free, rows = Ragged.from_arrays(arrays, "free"), Ragged.from_arrays(arrays, "rows")
        return cls(arrays["hours"], arrays["state"], arrays["at_upper"], free, rows)
