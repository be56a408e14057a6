"""Active sets and their values at many points, in a few flat arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from pricing.grid.arrays import Bools, Floats, Ints
from pricing.model.parameter import Conditions
from pricing.tolerances import ZERO_MW


class State(NamedTuple):
    """One active set."""

    free: Ints  # the marginal blocks
    at_upper: Bools  # by block
    rows: Ints


@dataclass(frozen=True, eq=False)
class Ragged:
    """For each place a list of its own length: ascending ids, each with one value or two."""

    counts: Ints
    ids: Ints
    values: Floats  # 1 or 2 by ids

    @classmethod
    def where(cls, mask: Bools, ids: Ints, *tables: Floats) -> "Ragged":
        place, column = np.nonzero(mask)
        values = np.stack([table[place, column] for table in tables])
        return cls(np.bincount(place, minlength=len(mask)), ids[column], values)

    @classmethod
    def joined(cls, parts: Sequence["Ragged"]) -> "Ragged":
        columns = ([getattr(part, each.name) for part in parts] for each in fields(cls))
        return cls(*(np.concatenate(column, axis=-1) for column in columns))

    @cached_property
    def starts(self) -> Ints:
        """Where each place's entries begin, and after them where the last one's end."""
        return np.concatenate([[0], np.cumsum(self.counts)])

    @property
    def places(self) -> Ints:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def ids_at(self, place: int) -> Ints:
        return self.ids[self.starts[place] : self.starts[place + 1]]

    def take(self, places: Ints) -> "Ragged":
        counts = self.counts[places]
        shift = self.starts[places] - (np.cumsum(counts) - counts)
        entries = np.arange(counts.sum()) + np.repeat(shift, counts)
        return Ragged(counts, self.ids[entries], self.values[:, entries])

    def table(self) -> tuple[Ints, sparse.csr_array]:
        """Every id that occurs, ascending, and the first values by place and id."""
        ids = np.unique(self.ids)
        entries = self.values[0], np.searchsorted(ids, self.ids), self.starts
        return ids, sparse.csr_array(entries, shape=(len(self.counts), len(ids)))


@dataclass(frozen=True, eq=False)
class States:
    """A *place* is a position among the points. Nothing here has been checked."""

    points: np.ndarray  # each place's label: an hour, or a value of the parameter
    state: Ints  # by place, a row of `at_upper`
    at_upper: np.ndarray  # a bit for each state and block
    free: Ragged  # the free blocks and their MW
    rows: Ragged  # the active rows and their multipliers

    def __len__(self) -> int:
        return len(self.state)

    @classmethod
    def of_one(cls, points: np.ndarray, state: State, x: Floats, y: Floats) -> Self:
        """Points that share a state. The free blocks' `x`, and `y`, have a row for each."""
        count, lists = len(points), []
        for ids, values in ((state.free, x), (state.rows, y)):
            order = ids.argsort()
            listed, flat = (
                ids[None, order].repeat(count, 0).ravel(),
                values[:, order].reshape(1, -1),
            )
            lists.append(Ragged(np.full(count, len(ids)), listed, flat))
        return cls(points, np.zeros(count, np.int64), np.packbits(state.at_upper)[None], *lists)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        before = np.cumsum([0, *(len(part.at_upper) for part in parts[:-1])])
        return cls(
            np.concatenate([part.points for part in parts], axis=-1),
            np.concatenate([part.state + skip for part, skip in zip(parts, before, strict=True)]),
            np.concatenate([part.at_upper for part in parts]),
            Ragged.joined([part.free for part in parts]),
            Ragged.joined([part.rows for part in parts]),
        )

    def take(self, places: Ints) -> Self:
        lists = self.free.take(places), self.rows.take(places)
        return type(self)(self.points[..., places], self.state[places], self.at_upper, *lists)

    def key(self, place: int) -> tuple[bytes, ...]:
        """Equal where the active sets are."""
        parts = self.at_upper[self.state[place]], self.free.ids_at(place), self.rows.ids_at(place)
        return tuple(part.tobytes() for part in parts)

    def full_blocks(self, count: int) -> Bools:
        return np.unpackbits(self.at_upper[self.state], axis=-1, count=count).view(bool)

    def x(self, at: Conditions) -> Floats:
        """Every block's MW by place, under those places' conditions."""
        x = np.where(self.full_blocks(at.lower.shape[-1]), at.upper, at.lower)
        x[self.free.places, self.free.ids] = self.free.values[0]
        return x

    def to_arrays(self) -> dict[str, np.ndarray]:
        lists = {"free": self.free, "rows": self.rows}
        arrays = {f"{k}_{f.name}": getattr(v, f.name) for k, v in lists.items() for f in fields(v)}
        return arrays | {"points": self.points, "state": self.state, "at_upper": self.at_upper}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        lists = ([arrays[f"{k}_{f.name}"] for f in fields(Ragged)] for k in ("free", "rows"))
        plain = arrays["points"], arrays["state"], arrays["at_upper"]
        return cls(*plain, *(Ragged(*each) for each in lists))


class Path(States):
    """The checked segments of a trace. The points and the values come in pairs: start and end."""

    @classmethod
    def between(cls, starts: States, ends: States) -> "Path":
        """From the same active sets' values at both ends."""
        pairs = (starts.free, ends.free), (starts.rows, ends.rows)
        lists = (replace(a, values=np.vstack([a.values, b.values])) for a, b in pairs)
        return cls(np.stack([starts.points, ends.points]), starts.state, starts.at_upper, *lists)

    def end(self, which: int) -> States:
        """The starts (0) or the ends (1)."""
        lists = (replace(part, values=part.values[[which]]) for part in (self.free, self.rows))
        return States(self.points[which], self.state, self.at_upper, *lists)

    def flipped(self) -> "Path":
        free, rows = (replace(part, values=part.values[::-1]) for part in (self.free, self.rows))
        return Path(self.points[::-1], self.state, self.at_upper, free, rows)

    def share(self, segments: Ints, t: Floats) -> Floats:
        """How far along its segment each t lies, from 0 to 1."""
        first, last = self.points[:, segments]
        return np.clip((t - first) / np.maximum(last - first, 1e-300), 0.0, 1.0)

    def at(self, segments: Ints, t: Floats) -> States:
        share, lists = self.share(segments, t), []
        for part in (self.free.take(segments), self.rows.take(segments)):
            (first, last), along = part.values, np.repeat(share, part.counts)
            lists.append(replace(part, values=(first + along * (last - first))[None]))
        return States(t, self.state[segments], self.at_upper, *lists)

    def ending_at(self, t: float) -> "Path":
        """The segments that start before t, with the last cut short there."""
        path = self.take(np.flatnonzero(self.points[0] < t))
        end = path.at(np.array([len(path) - 1]), np.array([t]))
        path.points[1, -1] = t
        for part, values in ((path.free, end.free.values), (path.rows, end.rows.values)):
            part.values[1, part.starts[-2] :] = values[0]
        return path

    def tidied(self) -> "Path":
        """In order, with slivers left out and neighbours with the same active set made one.

        A sliver goes to the next segment, so no point is further than 2 · ZERO_MW from the segment
        that answers for it.
        """
        order = np.lexsort(self.points[::-1])
        kept, reached = [], self.points[0, order[0]]
        for segment, end in zip(order.tolist(), self.points[1, order].tolist(), strict=True):
            if end - reached > 2 * ZERO_MW:
                kept.append(segment)
                reached = end
        segments = np.array(kept or order[-1:])

        # Cheap to compare, and different for all but a few neighbours.
        repeats = np.ones(len(segments) - 1, dtype=bool)
        for part in (self.rows, self.free):
            sums = np.diff(np.concatenate([[0], np.cumsum(part.ids)])[part.starts])
            repeats &= np.diff(sums[segments]) == 0
        for at in np.flatnonzero(repeats).tolist():
            repeats[at] = self.key(segments[at]) == self.key(segments[at + 1])

        path = self.take(segments[np.append(True, ~repeats)])
        if repeats.any():
            last = self.take(segments[np.append(~repeats, True)])
            path.points[1], path.free.values[1] = last.points[1], last.free.values[1]
            path.rows.values[1] = last.rows.values[1]
        return path
