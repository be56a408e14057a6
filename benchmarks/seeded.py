"""Seeded fuels for a case that has none, and one axis of each kind. The tests use them too."""

from dataclasses import replace

import numpy as np

import pricing
from pricing.studies.axes import Along

FUELS = ("coal", "gas", "oil", "wind")


def with_fuels(scenario: pricing.Scenario, seed: int) -> pricing.Scenario:
    """Each unit that lacks a rate gets a fuel and a rate of its own."""
    random, lacking = np.random.default_rng(seed), np.isnan(scenario.network.emission_rates)
    units = (np.flatnonzero(lacking) + 1).tolist()
    fuels = {unit: FUELS[unit % len(FUELS)] for unit in units}
    return replace(scenario, fuels=fuels, emission_rates={u: random.uniform(0, 1) for u in units})


def every_axis(scenario: pricing.Scenario, load: float, seed: int) -> list[Along]:
    """On elements that matter at this load: the line with most rent, a unit that runs."""
    random, result, network = (
        np.random.default_rng(seed),
        pricing.prices(scenario, load),
        scenario.network,
    )
    running = result.units[(result.units.status != "out") & (network.case.units.p_max > 0)]
    unit = int(running.output.nlargest(3).index[seed % min(3, len(running))])
    flows = result.branches.flow.abs().where(network.live_branches)
    binding = result.constraints.branch.dropna()
    branch = int(binding.iloc[0] if len(binding) else flows.fillna(-1).idxmax())
    bus = int(random.choice(result.buses.lmp.dropna().index))
    fuel = next(
        fuel for fuel in (network.case.units.fuel[unit - 1], *network.case.units.fuel) if fuel
    )
    axes: list[Along] = [
        ("fixed_load", bus),
        ("unit_size", unit),
        ("offer", unit),
        ("fuel", fuel),
        "carbon",
    ]
    return axes + [("rating", branch)] * bool(network.live_branches.any())
