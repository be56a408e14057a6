"""Where to draw each bus. A point is a complex number, x + iy.

A computed layout is pivot MDS, then sparse stress majorisation, each island apart. It makes a
branch about 1 long.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from pricing.errors import InputError
from pricing.grid.arrays import Floats, Ints
from pricing.grid.case import Case
from pricing.grid.labels import listing
from pricing.scenarios.names import by_bus_number

Points = NDArray[np.complex128]

_ALL_PIVOTS = 400  # up to this many buses, each is a pivot and the stress is exact
_PIVOTS = 80
_WORK = 40_000_000  # stress terms over all rounds
_CROWDED = 40  # the neighbours of a bus with more than this are not held apart
_GAP = 1.5  # between islands
_APART = 0.2  # of the usual distance between buses: about one marker
_SPREADING_ROUNDS = 20


def has_coordinates(case: Case) -> bool:
    """Some tools put every bus that has none at the same place."""
    points = case.buses.longitude + 1j * case.buses.latitude
    known = points[np.isfinite(points)]
    return len(known) > 1 and 2 * len(known) >= len(points) and bool((known != known[0]).any())


def case_layout(case: Case) -> tuple[Points, list[str]]:
    """For a scenario's unedited case: its own coordinates or else a computed layout, and notes."""
    if not has_coordinates(case):
        return computed_layout(case), []
    x, y = case.buses.longitude, case.buses.latitude
    known = np.isfinite(x + y)
    if np.abs(x[known]).max() <= 180 and np.abs(y[known]).max() <= 90:
        x = x * np.cos(np.radians(y[known].mean()))  # a degree of longitude is shorter
    # Centred, since a figure holds single precision.
    points = np.where(known, x - x[known].mean() + 1j * (y - y[known].mean()), np.nan)
    points, notes = _completed(case, points)
    return _spread(points), notes


@lru_cache(maxsize=8)
def computed_layout(case: Case) -> Points:
    """For a scenario's unedited case. Branches out of service count, so outages move nothing."""
    graph = _graph(case)
    _, part = connected_components(graph, directed=False)
    order = np.argsort(part, kind="stable")
    members = sorted(np.split(order, np.cumsum(np.bincount(part))[:-1]), key=len, reverse=True)
    points = np.empty(len(part), dtype=complex)
    points[np.concatenate(members)] = np.concatenate(
        _packed([_island(graph[each][:, each]) for each in members])
    )
    points.setflags(write=False)
    return points


def given_layout(
    case: Case, coordinates: Mapping[int | str, tuple[float, float]]
) -> tuple[Points, list[str]]:
    """The buses at these coordinates, by number or name, and notes on what did not match."""
    known = {*map(str, case.buses.number), *(name.casefold() for name in case.buses.name if name)}
    usable = {key: at for key, at in coordinates.items() if str(key).casefold() in known}
    if not usable:
        raise InputError(
            f"The coordinates name no bus of {case.name}. Give each bus's number or name, then "
            "its x and y."
        )
    points = np.full(len(case.buses), np.nan, dtype=complex)
    for number, (x, y) in by_bus_number(case, usable).items():
        points[case.bus_index(number)] = complex(x, y)
    notes = []
    if unknown := [key for key in coordinates if key not in usable]:
        notes.append(f"Coordinates of buses that the case lacks are not used: {listing(unknown)}.")
    points, on_missing = _completed(case, points)
    return points, notes + on_missing


def _completed(case: Case, points: Points) -> tuple[Points, list[str]]:
    if not (missing := case.buses.number[np.isnan(points)].tolist()):
        return points, []
    note = f"Buses with no coordinates are drawn by their neighbours: {listing(missing)}."
    return _filled(_graph(case), points), [note]


def _spread(points: Points) -> Points:
    """Buses that would hide one another, as in one substation, pushed just apart."""
    least = _APART * max(np.ptp(points.real), np.ptp(points.imag)) / np.sqrt(len(points))
    nudges, points = 1e-3 * least * np.exp(2.4j * np.arange(len(points))), points.copy()
    for _ in range(_SPREADING_ROUNDS):
        tree = KDTree(np.column_stack([points.real, points.imag]))
        distance, nearest = (each.T for each in tree.query(tree.data, 2))
        own = np.flatnonzero(distance[1] < 0.9 * least)
        other = np.where(nearest[1, own] == own, nearest[0, own], nearest[1, own])
        away = points[own] - points[other] + nudges[own] - nudges[other]
        points[own] += away / np.abs(away) * (least - distance[1, own]) / 2
    return points


def _graph(case: Case) -> sparse.csr_array:
    ends = np.stack([case.branches.from_bus, case.branches.to_bus])
    ends = ends[:, (ends >= 0).all(axis=0) & (ends[0] != ends[1])]
    shape = (len(case.buses),) * 2
    graph = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends.astype(np.int32))), shape)
    return (graph + graph.T).sign()


def _island(graph: sparse.csr_array) -> Points:
    count = graph.shape[0]
    if count < 3:
        return np.arange(count, dtype=complex)
    pivots, hops = _pivots(graph, count if count <= _ALL_PIVOTS else _PIVOTS)
    # Buses with the same neighbours start at the same point, and need a nudge to part.
    nudge = np.random.default_rng(0).normal(size=(count, 2)) @ np.array([0.1, 0.1j])
    points = _majorised(graph, pivots, hops, _scaled(hops, pivots) + nudge)
    points -= points.mean()
    return points * np.exp(-0.5j * np.angle((points**2).sum()))  # its long axis lies level


def _pivots(graph: sparse.csr_array, count: int) -> tuple[Ints, Floats]:
    """Buses far from one another, and the hops from each to every bus."""
    pivots, hops, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(count):
        pivots.append(nearest.argmax())
        hops.append(dijkstra(graph, indices=pivots[-1], unweighted=True))
        nearest = np.minimum(nearest, hops[-1])
    return np.array(pivots), np.array(hops)


def _scaled(hops: Floats, pivots: Ints) -> Points:
    """Classical scaling on the distances to the pivots."""
    squares = hops**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    strengths, axes = np.linalg.eigh(centred @ centred.T)
    y, x = axes[:, -2:].T @ centred / strengths[-2:, None].clip(min=1e-9) ** 0.25
    points = x + 1j * y
    return points * hops.sum() / np.abs(points - points[pivots, None]).sum()


def _majorised(graph: sparse.csr_array, pivots: Ints, hops: Floats, start: Points) -> Points:
    """Move each bus towards its distances from the pivots and from the buses within two hops."""
    uncrowded = sparse.diags_array((graph.sum(axis=1) <= _CROWDED) * 1.0)
    near = (graph @ uncrowded @ graph).sign().maximum(2 * graph).tocoo()
    bus, other, length = (each[near.row != near.col] for each in (*near.coords, 3 - near.data))
    count = len(start)
    gather = sparse.csr_array((length**-2, (bus, np.arange(len(bus)))), (count, len(bus)))
    # A pivot stands in for the buses around it, the more so from further away.
    region = np.bincount(hops.argmin(axis=0), minlength=len(pivots))[:, None]
    far = np.where(hops > 2, np.minimum(region, hops**2) / hops.clip(min=1) ** 2, 0.0)
    total = far.sum(axis=0) + gather.sum(axis=1)
    far, pull = far.astype(np.float32), (far * hops).astype(np.float32)

    points = start.astype(np.complex64)
    for _ in range(int(np.clip(_WORK // hops.size, 30, 300))):
        away = points - points[pivots, None]
        away *= pull / (np.abs(away) + 1e-6)
        apart = points[bus] - points[other]
        wanted = points[other] + apart * length / (np.abs(apart) + 1e-6)
        moved = (points[pivots] @ far + away.sum(axis=0) + gather @ wanted) / total
        points += (0.9 * (moved - points)).astype(np.complex64)
    return points.astype(complex)


def _packed(islands: list[Points]) -> list[Points]:
    """In rows from the top left, largest first."""
    sizes = [complex(np.ptp(each.real) + _GAP, np.ptp(each.imag) + _GAP) for each in islands]
    width = max(sizes[0].real, np.sqrt(2.5 * sum(size.real * size.imag for size in sizes)))
    placed, left, top, height = [], 0.0, 0.0, 0.0
    for points, size in zip(islands, sizes, strict=True):
        if left + size.real > width:
            left, top, height = 0.0, top - height, 0.0
        placed.append(points + complex(left - points.real.min(), top - points.imag.max()))
        left, height = left + size.real, max(height, size.imag)
    return placed


def _filled(graph: sparse.csr_array, points: Points) -> Points:
    """Each missing point near the mean of its neighbours, or below the rest if none is placed."""
    missing, known = np.isnan(points), points[~np.isnan(points)]
    span = max(np.ptp(known.real), np.ptp(known.imag)) or 1.0
    below = complex(known.real.mean(), known.imag.min() - 0.1 * span)
    laplacian = sparse.diags_array(graph.sum(axis=1) + 1e-6) - graph
    pulled = (graph @ np.nan_to_num(points))[missing] + 1e-6 * below
    means = splu(laplacian[missing][:, missing].tocsc().astype(complex)).solve(pulled)
    filled = points.copy()
    filled[missing] = means + 0.02 * span * np.exp(2.4j * np.arange(missing.sum()))
    return filled
