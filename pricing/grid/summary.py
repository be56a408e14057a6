"""What was read from a case, as plain data for the command and the page."""

from collections import Counter
from dataclasses import dataclass
from itertools import compress

import numpy as np

from pricing.grid import rts_gmlc
from pricing.grid.arrays import Bools
from pricing.grid.case import Case, Units
from pricing.grid.catalogue import catalogue_entry
from pricing.grid.islands import connected_parts, find_islands
from pricing.grid.readers.columns import named


@dataclass(frozen=True)
class CaseSummary:
    """`dataclasses.asdict` makes it JSON. Capacity, offers and ratings count what is in service."""

    name: str
    source: str  # "catalogue", or the file's name
    base_mva: float
    buses: int
    units: int
    units_in_service: int
    branches: int
    branches_in_service: int
    rated_branches: int
    dc_lines: int
    dc_lines_in_service: int
    islands: int
    dead_buses: int
    load_mw: float
    shunt_load_mw: float
    unserved_mw: float  # the load at dead buses
    capacity_mw: float
    minimum_output_mw: float
    offers: dict[str, int]  # units by kind: linear, quadratic, piecewise, missing
    notes: tuple[str, ...]  # what was dropped or assumed
    credit: str | None
    fuels: dict[str, int]  # units by fuel, where it is known
    hours: int  # of its own
    first_hour: str | None
    last_hour: str | None
    contingencies: int  # branches in its own list
    notice: str | None  # the terms that must go with its data

    def rows(self) -> list[tuple[str, str]]:
        """The figures in words, as (label, value) pairs."""
        rows = {
            "Buses": f"{self.buses:,}",
            "Units": _in_service(self.units, self.units_in_service),
            "Branches": _in_service(self.branches, self.branches_in_service),
            "Branches with a rating": f"{self.rated_branches:,}",
            "DC lines": _in_service(self.dc_lines, self.dc_lines_in_service)
            if self.dc_lines
            else "",
            "Islands": f"{self.islands:,}",
            "Base load": f"{self.load_mw:,.1f} MW",
            "Shunt load": f"{self.shunt_load_mw:,.1f} MW" if self.shunt_load_mw else "",
            "Capacity": f"{self.capacity_mw:,.1f} MW",
            "Minimum output": f"{self.minimum_output_mw:,.1f} MW",
            "Offers": ", ".join(f"{n:,} {kind}" for kind, n in self.offers.items() if n),
            "Fuels": ", ".join(f"{n:,} {fuel}" for fuel, n in self.fuels.items()),
            "Hours": f"{self.hours:,}, from {self.first_hour} to {self.last_hour}"
            if self.hours
            else "",
            "Listed contingencies": f"{self.contingencies:,}" if self.contingencies else "",
        }
        return [(label, value) for label, value in rows.items() if value]


def summarise(case: Case) -> CaseSummary:
    buses, units, branches = case.buses, case.units, case.branches
    dead = ~find_islands(case, np.zeros(len(buses)), may_shed=False).live
    rated = int((branches.in_service & np.isfinite(branches.rating)).sum())
    entry = catalogue_entry(case.catalogue_name or "")
    hours = case._hours
    first, last = (str(hour)[:16] for hour in hours.index[[0, -1]]) if hours else (None, None)
    return CaseSummary(
        name=case.name,
        source=case.file_name or "catalogue",
        base_mva=case.base_mva,
        buses=len(buses),
        units=len(units),
        units_in_service=int(units.in_service.sum()),
        branches=len(branches),
        branches_in_service=int(branches.in_service.sum()),
        rated_branches=rated,
        dc_lines=len(case.dc_lines),
        dc_lines_in_service=int(case.dc_lines.in_service.sum()),
        islands=int(connected_parts(case).max()) + 1,
        dead_buses=int(dead.sum()),
        load_mw=case.base_load,
        shunt_load_mw=float(buses.shunt_load.sum()),
        unserved_mw=float(buses.load[dead].clip(min=0).sum()),
        capacity_mw=float(units.p_max[units.in_service].sum()),
        minimum_output_mw=float(units.p_min[units.in_service].sum()),
        offers=_offer_kinds(units),
        notes=(*case.notes, *_dead_island_notes(case, dead)),
        credit=entry.credit if entry else None,
        fuels=dict(Counter(filter(None, compress(units.fuel, units.in_service))).most_common()),
        hours=len(hours.index) if hours else 0,
        first_hour=first,
        last_hour=last,
        contingencies=len(case._contingencies),
        notice=rts_gmlc.notice() if case.catalogue_name == rts_gmlc.NAME else None,
    )


def _offer_kinds(units: Units) -> dict[str, int]:
    offers = units.offers
    kinds = np.select(
        [
            np.isin(np.arange(len(units)), list(offers.piecewise)),
            np.isnan(offers.linear),
            offers.quadratic > 0,
        ],
        ["piecewise", "missing", "quadratic"],
        "linear",
    )[units.in_service]
    return {
        kind: int((kinds == kind).sum()) for kind in ("linear", "quadratic", "piecewise", "missing")
    }


def _dead_island_notes(case: Case, dead: Bools) -> list[str]:
    if not dead.any():
        return []
    return [
        f"No price at {named('bus', dead, case.buses.number)}, which no unit can balance. "
        f"{case.buses.load[dead].clip(min=0).sum():,.1f} MW of load there is unserved."
    ]


def _in_service(count: int, on: int) -> str:
    return f"{count:,}" if on == count else f"{count:,} ({on:,} in service)"
