"""One hour of a study as a scenario of its own."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pricing.grid.arrays import Bools, Floats
from pricing.scenarios.scaled_loads import snapped_loads
from pricing.scenarios.scenario import Scenario


class StoreOffer(NamedTuple):
    """A store in one hour, in $/MWh: it sells at `offer` and buys at `bid`, which is no higher."""

    bid: float
    offer: float


def held_at(
    scenario: Scenario,
    bus_loads: Floats,
    p_min: Floats,
    p_max: Floats,
    running: Bools,
    branches_out: Iterable[int] = (),
    stores: Mapping[int, StoreOffer] | None = None,
) -> Scenario:
    """The scenario whose base load and limits are these. Everything goes by its network's indices.

    Each of `stores` becomes two new units, its offer and its bid, and no storage is left.
    """
    units = scenario.edited_case.units
    moved = running & units.in_service & ((p_min != units.p_min) | (p_max != units.p_max))
    limits = {at + 1: (p_min[at], p_max[at]) for at in np.flatnonzero(moved).tolist()}
    off = (np.flatnonzero(units.in_service & ~running) + 1).tolist()
    held = replace(
        scenario,
        loads=snapped_loads(scenario.case, bus_loads),
        unit_limits={**scenario.unit_limits, **limits},
        unit_outages=[*scenario.unit_outages, *off],
        branch_outages=[*scenario.branch_outages, *(at + 1 for at in branches_out)],
        storage=(),
    )
    return _with_store_units(held, scenario, stores) if stores else held


def _with_store_units(
    held: Scenario, scenario: Scenario, stores: Mapping[int, StoreOffer]
) -> Scenario:
    new = list(held.new_units)
    keywords = ("unit_limits", "unit_names", "emission_rates")
    edits: dict[str, Any] = {keyword: dict(getattr(held, keyword)) for keyword in keywords}
    for at, prices in stores.items():
        store = scenario.network.storage[at]
        for side, price, limits in (
            ("discharging", prices.offer, (0.0, store.power)),
            ("charging", prices.bid, (-store.power, 0.0)),
        ):
            new.append((int(held.case.buses.number[store.bus]), limits[1], price))
            row = len(held.case.units) + len(new)
            edits["unit_names"][row] = f"{store.name} {side}"
            edits["emission_rates"][row] = 0.0
            if limits[0]:
                edits["unit_limits"][row] = limits
    return replace(held, new_units=new, **edits)
