"""Which buses each column of load stands for."""

import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pricing.errors import InputError
from pricing.grid.arrays import Floats, Ints
from pricing.grid.case import Case
from pricing.grid.network import Network
from pricing.hours.conditions import Demand
from pricing.scenarios import values
from pricing.scenarios.names import bus_numbers
from pricing.scenarios.participation import Region, regions
from pricing.tables import HourlyTable
from pricing.tables.cells import quoted, quoted_list
from pricing.tolerances import RELATIVE

SYSTEM, MAPPED = "system", "mapped"
KINDS = (SYSTEM, "buses", "areas", "zones")
# One of KINDS, or for each column "area 2", "zone North", a bus, a list of buses or {bus: weight}.
ColumnMapping = str | Mapping[Any, Any]

_REGIONS: dict[str, Region] = {"areas": "area", "zones": "zone"}
_Share = tuple[Ints, Floats]  # bus indices, and weights that sum to 1


@dataclass(frozen=True, eq=False)
class Matched:
    demand: Demand
    columns: pd.Index  # the label of each of the demand's columns
    kind: str  # one of KINDS, or MAPPED
    notes: tuple[str, ...]


def match_columns(
    network: Network,
    table: HourlyTable,
    mapping: ColumnMapping | None,
    may_sum: bool,
    must_cover: bool,
) -> Matched:
    """With no mapping, columns are places, which `must_cover` every load, or else are summed."""
    case, labels = network.case, list(table.values.columns)
    if isinstance(mapping, Mapping):
        return _mapped(network, table, mapping)
    if mapping is not None:
        if not isinstance(mapping, str) or mapping not in KINDS:
            raise InputError(
                f"The mapping must be one of {', '.join(KINDS)}, or a target for each column, "
                f"not {values.shown(mapping)}."
            )
        if mapping == SYSTEM:
            return _summed(network, table, "")
        return _spread(network, table.values, _shares(case, mapping, labels), mapping)

    refusals = []
    for kind in KINDS[1:]:
        try:
            shares = _shares(case, kind, labels)
        except InputError as error:
            refusals.append(error)
            continue
        if not must_cover or not case.buses.load[_uncovered(case, shares)].any():
            return _spread(network, table.values, shares, kind)
    if not may_sum:
        raise InputError(
            f"{refusals[0]} A DataFrame of loads has a column for each bus. For system load, "
            "give a Series."
        )
    why = "leave out some loaded buses" if len(refusals) < 3 else "are not buses, areas or zones"
    return _summed(network, table, f", because they {why} of {case.name}")


def scaled(matched: Matched, peak: float) -> Matched:
    """Every column times one factor, so that the highest system load is `peak` MW."""
    demand, peak = matched.demand, values.positive(peak, "The peak load")
    highest = np.fmax.reduce(demand.values.sum(axis=1))
    rest = np.fmax.reduce(demand.total) - highest
    if not (highest > 0 and peak > rest):
        raise InputError(
            f"These loads cannot be scaled to a peak of {peak:,g} MW: their own peak is "
            f"{highest:,g} MW, and the buses without a column keep {rest:,g} MW."
        )
    factor = (peak - rest) / highest
    note = f"Loads were multiplied by {factor:.6g}, for a peak of {peak:,.2f} MW."
    demand = replace(demand, values=demand.values * factor)
    return replace(matched, demand=demand, notes=(*matched.notes, note))


def _summed(network: Network, table: HourlyTable, why: str) -> Matched:
    count = len(table.values.columns)
    what = f"The {count:,} columns were summed to system load{why}." if count > 1 else ""
    shares = "in proportion to base load" if network.proportional else "by participation"
    note = f"{what} System load is shared among the buses {shares}.".strip()
    demand = Demand.of_system(network, table.total.to_numpy(dtype=float))
    return Matched(demand, pd.Index([SYSTEM]), SYSTEM, (note,))


def _spread(network: Network, frame: pd.DataFrame, shares: list[_Share], kind: str) -> Matched:
    case = network.case
    buses, weights = (np.concatenate(part) for part in zip(*shares, strict=True))
    columns = np.repeat(np.arange(len(shares)), [len(each) for each, _ in shares])
    spread = sparse.csr_array((weights, (columns, buses)), shape=(len(shares), len(case.buses)))
    constant = case.buses.load * _uncovered(case, shares)
    notes = [
        {
            "buses": "Each column is the load of one bus.",
            MAPPED: "Each column is the load of the buses that it is mapped to.",
        }.get(kind)
        or f"Each column is the load of one {_REGIONS[kind]}, shared in proportion to base load."
    ]
    if kept := np.count_nonzero(constant):
        notes.append(
            f"Buses without a column keep their base load: {kept:,} of them, "
            f"{constant.sum():,.2f} MW in all."
        )
    if not network.proportional:
        notes.append("The participation factors are not used, since the columns place the load.")
    demand = Demand(np.ascontiguousarray(frame.to_numpy()), spread, constant)
    return Matched(demand, frame.columns, kind, tuple(notes))


def _uncovered(case: Case, shares: list[_Share]) -> np.ndarray:
    uncovered = np.ones(len(case.buses), dtype=bool)
    uncovered[np.concatenate([buses for buses, _ in shares])] = False
    return uncovered


def _shares(case: Case, kind: str, labels: Sequence[Hashable]) -> list[_Share]:
    """Each column as a different bus, area or zone."""
    if kind == "buses":
        numbers = bus_numbers(case, map(_plain, labels))
    else:
        numbers = [_region_number(case, _REGIONS[kind], label) for label in labels]
    if (twice := pd.Index(numbers).duplicated()).any():
        again = labels[int(twice.argmax())]
        raise InputError(f"The column {quoted(again)} names the same place as another. Keep one.")
    if kind == "buses":
        return [(np.array([case.bus_index(number)]), np.ones(1)) for number in numbers]
    return [_region_share(case, _REGIONS[kind], number) for number in numbers]


def _plain(label: Any) -> Any:
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _region_number(case: Case, kind: Region, label: object) -> int:
    names = case.area_names if kind == "area" else case.zone_names
    known = regions(case, kind)
    text = " ".join(str(_plain(label)).split()).casefold()
    bare = re.sub(rf"^{kind}[ _#:-]*", "", text)
    matches = [n for n in known if bare.isdecimal() and bare.lstrip("0") == str(n).lstrip("0")] or [
        n
        for n, title in known.items()
        if text == title.casefold() or names.get(n, "").strip().casefold() in {text, bare} - {""}
    ]
    if len(matches) != 1:
        raise InputError(
            f"{quoted(label)} does not name one {kind} of {case.name}, which has "
            f"{quoted_list(list(known.values()))}."
        )
    return matches[0]


def _region_share(case: Case, kind: Region, number: int) -> _Share:
    buses = np.flatnonzero(getattr(case.buses, kind) == number)
    return _by_base_load(case, buses, f"{kind} {number}")


def _by_base_load(case: Case, buses: Ints, what: str) -> _Share:
    """Buses that hold no load at all share it equally."""
    loads = case.buses.load[buses]
    return _normalised(
        buses, loads if loads.any() else np.ones(len(buses)), f"base loads of {what}"
    )


def _normalised(buses: Ints, weights: Floats, what: str) -> _Share:
    if abs(weights.sum()) <= RELATIVE * np.abs(weights).sum():
        raise InputError(f"The {what} sum to zero, so they cannot share a column. Give weights.")
    return buses, weights / weights.sum()


def position_of(name: object, labels: Sequence[Any]) -> int:
    """The one column of the loads that has this name, in capitals or not."""
    folded = [str(label).strip().casefold() for label in labels]
    if folded.count(key := str(name).strip().casefold()) != 1:
        raise InputError(
            f"The loads need one column {quoted(name)}. They have {quoted_list(list(labels))}."
        )
    return folded.index(key)


def _mapped(network: Network, table: HourlyTable, mapping: Mapping[Any, Any]) -> Matched:
    labels = list(table.values.columns)
    shares = {
        position_of(label, labels): _target(network.case, label, target)
        for label, target in mapping.items()
    }
    if not shares:
        raise InputError("The mapping is empty. Give some column an area, a zone or buses.")
    used = sorted(shares)
    matched = _spread(network, table.values.iloc[:, used], [shares[at] for at in used], MAPPED)
    if left := [label for at, label in enumerate(labels) if at not in shares]:
        note = f"Left out, because they are not mapped: {quoted_list(left)}."
        return replace(matched, notes=(*matched.notes, note))
    return matched


def _target(case: Case, label: object, target: Any) -> _Share:
    what = f"column {quoted(label)}"
    if isinstance(target, Mapping | pd.Series):
        weights = [values.number(weight, f"A weight for {what}") for _, weight in target.items()]
        buses = np.array(list(_bus_indices(case, list(target.keys()))), dtype=np.int64)
        return _normalised(buses, np.array(weights), f"weights for {what}")
    if isinstance(target, str):
        for kind in _REGIONS.values():
            if target.strip().casefold().startswith(kind):
                return _region_share(case, kind, _region_number(case, kind, target))
    listed = [target] if np.isscalar(target) else values.items(target, what, "[2, 3]")
    if not listed:
        raise InputError(f"The mapping gives {what} no bus. Give it some, or leave it out.")
    return _by_base_load(case, np.unique(list(_bus_indices(case, listed))).astype(np.int64), what)


def _bus_indices(case: Case, keys: Sequence[Any]) -> Iterator[int]:
    return map(case.bus_index, bus_numbers(case, map(_plain, keys)))
