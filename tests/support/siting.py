"""Checks of screens of sites and upgrades against the oracle, which shares no code with them."""

from dataclasses import replace

import numpy as np
import pytest

import pricing
from pricing.grid.lodf import splitting_branches
from pricing.studies.siting.sites import with_site
from pricing.studies.siting.upgrades import raised_together, with_upgrade
from tests.support import oracle
from tests.support.random_grids import random_case, random_changes

ASIDE = 0.01  # MW


def random_scenario(seed):
    """An awkward grid, secure for every third seed, and a load that it can serve. Or None."""
    case = random_case(seed)
    try:
        scenario = pricing.Scenario(case, **random_changes(case, seed))
        if seed % 3 == 0:
            scenario = replace(scenario, contingencies=[1, len(case.branches)])
        low, high = pricing.price_curve(scenario).breakpoints[[0, -1]]
    except (pricing.InfeasibleError, pricing.InputError):
        return None
    return scenario, float(low + 0.6317 * (min(high, low + 500) - low))


def optimum(scenario, load, edited):
    """Of the edited scenario, on the islands of the first."""
    network = replace(edited.network, known_islands=scenario.network.islands)
    keeps_whole = network.live_branches & ~splitting_branches(network)
    return oracle.solve(network, load, [at for at in network.contingencies if keeps_whole[at]])


def near(value):
    return pytest.approx(value, rel=1e-6, abs=2e-3)


def check_site(scenario, load, table, bus):
    row, size, offer = table.loc[bus], table.attrs["size"], table.attrs["offer"]
    if not scenario.network.live_buses[at := scenario.case.bus_index(bus)]:
        assert (row.status, row.headroom) == ("dead", 0)
        assert np.isnan(row.lmp_after)
        return
    assert row.status == "ok", row.reason
    assert (row.limit == "") == (row.headroom > size - 1e-6)

    def cost(mw):
        found = optimum(scenario, load, with_site(scenario, bus, mw, offer) if mw else scenario)
        return found and found.cost

    base = table.attrs["base_cost"]
    if offer is not None:
        best = optimum(scenario, load, with_site(scenario, bus, size, offer))
        assert base + row.cost_change == near(best.cost)
        assert cost(row.headroom) == near(best.cost)
        if 0 < row.headroom < size - 1e-6:
            assert row.lmp_after == near(offer)
        elif row.headroom:
            assert row.lmp_after > offer - 1e-6
        return
    short = max(row.headroom - 1e-6, 0.0)
    assert base + row.cost_change == near(cost(short))
    if row.headroom > 2 * ASIDE:
        inside = optimum(scenario, load, with_site(scenario, bus, row.headroom - ASIDE / 10, None))
        assert row.lmp_after == pytest.approx(inside.lmp[at], abs=0.02, rel=1e-3)
    if scenario.shortage_price is None and scenario.overload_price is None:
        assert not row.limit or cost(row.headroom + ASIDE) is None
        return
    strains = [_strain(scenario, load, bus, mw) for mw in np.linspace(0, short, 4)]
    assert (np.diff(strains, axis=0) < 1e-4).all()
    if row.limit and cost(row.headroom + ASIDE) is not None:
        assert (_strain(scenario, load, bus, row.headroom + ASIDE) > strains[-1] + 1e-6).any()


def _strain(scenario, load, bus, mw):
    result = pricing.prices(with_site(scenario, bus, mw, None), load)
    return np.array([result.buses.unserved.sum(), result.constraints.overload.sum()])


def check_upgrade(scenario, load, table, branch):
    row, group = table.loc[branch], raised_together(table, branch)
    assert row.status == "ok", row.reason

    def saving(mw):
        raised = with_upgrade(scenario, group, mw)
        return table.attrs["base_cost"] - optimum(scenario, load, raised).cost

    assert row.saving == near(saving(table.attrs["add"]))
    assert row.saving == near(saving(row.useful_mw))
    if row.useful_mw > 0:
        assert saving(0.9 * row.useful_mw) < row.saving - 1e-6
    if row.next_limit:
        after = pricing.prices(with_upgrade(scenario, group, table.attrs["add"]), load)
        assert row.next_limit in after.constraints.name.tolist()
