"""Where can a load or a plant connect, and at what price?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pricing.curve.sites import SiteWalk, SiteWalks
from pricing.grid.fuels import emission_notes
from pricing.grid.network import Network
from pricing.model.prices import bus_index
from pricing.model.problem import LEFT_OUT, Problem
from pricing.progress import Progress
from pricing.scenarios import values
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import load_or_base, network_of
from pricing.studies.runner import Stores, Work
from pricing.studies.runner.job import FAILED, OK, Row, each_or_failure
from pricing.studies.runner.screening import Screening, ranks, typed_table
from pricing.studies.siting.buses import Buses, Numbers, chosen_buses
from pricing.studies.siting.security import penalty_notes, security_note, security_of

SIZE = 500.0  # MW
DEAD = "dead"
_UNPROVED = (
    "We could not prove the answer at this bus, so we give none. Set an overload price, which "
    "keeps prices finite."
)

_COLUMNS = {
    "headroom": "float64",
    "limit": "str",
    "first_step": "float64",
    "lmp_before": "float64",
    "lmp_after": "float64",
    "cost_change": "float64",
    "emissions_change": "float64",
    "status": "str",
    "reason": "str",
}


def screen_sites(
    scenario: Scenario,
    *,
    size: float = SIZE,
    load: float | None = None,
    buses: Buses = None,
    kv: Numbers = None,
    areas: Numbers = None,
    offer: float | None = None,
    workers: int | str | None = None,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each bus: how much of a new fixed load of `size` MW it can take, and the price.

    With an `offer` in $/MWh it is a plant instead. `buses`, `kv` and `areas` each narrow the buses.
    The scenario's contingencies hold. `workers` and `scheduler` are as for `screen_outages`.
    docs/sites.md describes the columns.
    """
    screen = SiteScreen(scenario, size, load, offer, buses, kv, areas)
    return screen.run(workers, scheduler, progress)


def with_site(scenario: Scenario, bus: int, size: float, offer: float | None) -> Scenario:
    """The scenario with the load or plant built. A plant is its last unit, and emits nothing."""
    if offer is None:
        fixed = {**scenario.fixed_loads, bus: scenario.fixed_loads.get(bus, 0.0) + size}
        return replace(scenario, fixed_loads=fixed)
    rates = dict(scenario.emission_rates)
    if _has_rates(scenario.network):
        rates[len(scenario.edited_case.units) + 1] = 0.0
    return replace(
        scenario, new_units=[*scenario.new_units, (bus, size, offer)], emission_rates=rates
    )


def _has_rates(network: Network) -> bool:
    return not np.isnan(network.emission_rates).all()


@dataclass
class SiteJob:
    """It travels to a worker without its solution, and is solved there."""

    network: Network
    load: float
    size: float
    offer: float | None
    largest_task = 64

    def __reduce__(self) -> tuple[type, tuple]:
        return SiteJob, (self.network, self.load, self.size, self.offer)

    @cached_property
    def walks(self) -> SiteWalks:
        return SiteWalks(Problem(self.network), self.load, self.size, self.offer)

    def rows(self, buses: Sequence[int]) -> list[Row]:
        try:
            return self._rows(buses)
        except Exception:  # find the bus that is at fault
            return each_or_failure(self, lambda bus: self._rows([bus])[0], buses)

    def _rows(self, buses: Sequence[int]) -> list[Row]:
        places = [self.network.case.bus_index(bus) for bus in buses]
        found = self.walks.walks([at for at in places if self.network.live_buses[at]])
        return [self._row(bus, at, found.get(at)) for bus, at in zip(buses, places, strict=True)]

    def failed(self, bus: int, reason: str) -> Row:
        return {"bus": bus, "limit": "", "status": FAILED, "reason": reason}

    def _row(self, bus: int, at: int, walk: SiteWalk | None) -> Row:
        if walk:
            return {"bus": bus, **walk._asdict(), "status": OK, "reason": ""}
        if self.network.live_buses[at]:
            return self.failed(bus, _UNPROVED)
        cause = "the bus is cut off from the grid"
        return {"bus": bus, "headroom": 0.0, "limit": cause, "status": DEAD, "reason": ""}


class SiteScreen(Screening):
    lacking = "There is nothing to add a site to."

    def __init__(
        self,
        scenario: Scenario,
        size: float,
        load: float | None,
        offer: float | None,
        buses: Buses = None,
        kv: Numbers = None,
        areas: Numbers = None,
        stores: Stores | None = None,
    ) -> None:
        network = network_of(scenario)
        size, load = values.positive(size, "The size"), load_or_base(network, load)
        offer = None if offer is None else values.number(offer, "The offer")
        self.job = SiteJob(network, load, size, offer)
        chosen = chosen_buses(network.case, buses, kv, areas)
        store = stores and stores("sites", scenario, load=load, size=size, offer=offer)
        self.work = Work(self.job, chosen, "buses", store)

    def solve_base(self) -> object:
        return self.job.walks.base

    def table(self) -> pd.DataFrame:
        job, rows, base = self.job, self.work.results, self.job.walks.base
        network, buses = job.network, job.network.case.buses
        at = np.array([network.case.bus_index(row["bus"]) for row in rows], dtype=np.int64)
        table = typed_table(rows, _COLUMNS).set_axis(bus_index(network.case)[at])
        table.insert(0, "name", pd.array([buses.name[each] for each in at], dtype="str"))
        table.insert(1, "kv", buses.base_kv[at])
        table.insert(2, "area", buses.area[at])
        price = table.lmp_after.round(4) * (-1 if job.offer is None else 1)
        keys = table.status == OK, table.status == DEAD, table.headroom.round(3), price
        table.insert(3, "rank", ranks(*keys))
        table["security"] = pd.Series(security_of(network), table.index, "str")
        on_rates = emission_notes(network) if table.emissions_change.notna().any() else []
        if job.offer is not None and _has_rates(network):
            on_rates.append("The plant is taken to emit nothing.")
        caveats = security_note(network), *penalty_notes(base)
        table.attrs = {
            "load": job.load,
            "size": job.size,
            "offer": job.offer,
            "security": security_of(network),
            "base_cost": float(base.cost),
            "caveats": caveats,
            "notes": (*caveats, *base.problem.notes, *on_rates, LEFT_OUT),
        }
        return table
