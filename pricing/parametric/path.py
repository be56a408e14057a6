"""The segments of a curve in a few flat arrays: each one's state, and its values at both ends."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.opf.dc.problem import Conditions

# A load this close to a breakpoint is that breakpoint, in MW.
SAME_LOAD = 1e-6


@dataclass(frozen=True, eq=False)
class Ragged:
    """For each segment a list of its own length: ascending ids, each with a value at both ends."""

    counts: Ints
    ids: Ints
    values: Floats  # 2 by ids

    @classmethod
    def where(cls, mask: Bools, ids: Ints, first: Floats, last: Floats) -> "Ragged":
        segment, column = np.nonzero(mask)
        values = np.stack([first[segment, column], last[segment, column]])
        return cls(np.bincount(segment, minlength=len(mask)), ids[column], values)

    @classmethod
    def joined(cls, parts: Sequence["Ragged"]) -> "Ragged":
        columns = ([getattr(part, each.name) for part in parts] for each in fields(cls))
        return cls(*(np.concatenate(column, axis=-1) for column in columns))

    @property
    def starts(self) -> Ints:
        """Where each segment's entries begin, and after them where the last one's end."""
        return np.concatenate([[0], np.cumsum(self.counts)])

    def of(self, segment: int) -> tuple[Ints, Floats]:
        start = int(self.counts[:segment].sum())
        entries = slice(start, start + int(self.counts[segment]))
        return self.ids[entries], self.values[:, entries]

    def take(self, segments: Ints) -> "Ragged":
        counts = self.counts[segments]
        shift = self.starts[segments] - (np.cumsum(counts) - counts)
        entries = np.arange(counts.sum()) + np.repeat(shift, counts)
        return Ragged(counts, self.ids[entries], self.values[:, entries])

    def to_arrays(self, name: str) -> dict[str, np.ndarray]:
        return {f"{name}_{each.name}": getattr(self, each.name) for each in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray], name: str) -> "Ragged":
        return cls(*(arrays[f"{name}_{each.name}"] for each in fields(cls)))


@dataclass(frozen=True, eq=False)
class Path:
    loads: Floats  # 2 by segments: where each starts and ends
    rows: Ragged  # the active rows and their multipliers
    free: Ragged  # the free blocks and their MW
    at_upper: np.ndarray  # a bit for each segment and block

    def __len__(self) -> int:
        return self.loads.shape[1]

    @classmethod
    def joined(cls, parts: Sequence["Path"]) -> "Path":
        return cls(
            np.concatenate([part.loads for part in parts], axis=1),
            Ragged.joined([part.rows for part in parts]),
            Ragged.joined([part.free for part in parts]),
            np.concatenate([part.at_upper for part in parts]),
        )

    def take(self, segments: Ints) -> "Path":
        rows, free = self.rows.take(segments), self.free.take(segments)
        return Path(self.loads[:, segments], rows, free, self.at_upper[segments])

    def flipped(self) -> "Path":
        """The same segments, each with its ends swapped."""
        rows, free = (replace(part, values=part.values[::-1]) for part in (self.rows, self.free))
        return Path(self.loads[::-1], rows, free, self.at_upper)

    def full_blocks(self, segment: int | Ints, count: int) -> Bools:
        return np.unpackbits(self.at_upper[segment], axis=-1, count=count).view(bool)

    def share(self, segment: int | Ints, load: float | Floats) -> Floats:
        """How far along its segment a load lies, from 0 to 1."""
        first, last = self.loads[:, segment]
        return np.clip((load - first) / np.maximum(last - first, 1e-300), 0.0, 1.0)

    def dispatch(self, segments: Ints, share: Floats, conditions: Conditions) -> Floats:
        """Every block's MW at some points, whose bounds are in `conditions`."""
        full = self.full_blocks(segments, conditions.lower.shape[-1])
        x = np.where(full, conditions.upper, conditions.lower)
        free = self.free.take(segments)
        point = np.repeat(np.arange(len(segments)), free.counts)
        first, last = free.values
        x[point, free.ids] = first + share[point] * (last - first)
        return x

    def tidied(self) -> "Path":
        """In order of load, with slivers left out and neighbours in the same state made one.

        A sliver's loads go to the next segment, so no load is further than 2 · SAME_LOAD from the
        segment that answers for it.
        """
        order = np.lexsort((self.loads[1], self.loads[0]))
        kept, reached = [], self.loads[0, order[0]]
        for segment, end in zip(order.tolist(), self.loads[1, order].tolist(), strict=True):
            if end - reached > 2 * SAME_LOAD:
                kept.append(segment)
                reached = end
        segments = np.array(kept or order[-1:])

        # Cheap to compare, and different for all but a few neighbours.
        repeats = np.ones(len(segments) - 1, dtype=bool)
        for part in (self.rows, self.free):
            sums = np.diff(np.concatenate([[0], np.cumsum(part.ids)])[part.starts])
            repeats &= np.diff(sums[segments]) == 0
        for at in np.flatnonzero(repeats).tolist():
            repeats[at] = self._same_state(segments[at], segments[at + 1])

        path = self.take(segments[np.append(True, ~repeats)])
        last = segments[np.append(~repeats, True)]
        for at in np.flatnonzero(path.loads[1] != self.loads[1, last]).tolist():
            path.loads[1, at] = self.loads[1, last[at]]
            path.rows.of(at)[1][1] = self.rows.of(last[at])[1][1]
            path.free.of(at)[1][1] = self.free.of(last[at])[1][1]
        return path

    def _same_state(self, first: int, second: int) -> bool:
        return np.array_equal(self.at_upper[first], self.at_upper[second]) and all(
            np.array_equal(part.of(first)[0], part.of(second)[0]) for part in (self.rows, self.free)
        )

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {"loads": self.loads, "at_upper": self.at_upper}
        return arrays | self.rows.to_arrays("rows") | self.free.to_arrays("free")

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Path":
        rows, free = Ragged.from_arrays(arrays, "rows"), Ragged.from_arrays(arrays, "free")
        return cls(arrays["loads"], rows, free, arrays["at_upper"])
