"""What a reader should know before trusting a set of AC prices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pricing.ac.check import SETTLED, limit_excess
from pricing.ac.controls import holds_power_factor, responsive_loads
from pricing.ac.reading import Reading
from pricing.grid.fuels import emission_notes
from pricing.grid.labels import listing, unit_label
from pricing.grid.notes import case_notes, reverse_flow_notes
from pricing.model.prices import Prices

_SET_POINT_EFFECT = 0.1
_SOME_PRICE = 1e-3  # $/MWh


def answer_notes(reading: Reading, prices: Prices) -> Iterator[str]:
    network, case, buses = reading.problem.network, reading.case, prices.buses
    yield from case_notes(case, ac=True)
    yield from network.notes
    yield from emission_notes(network)
    yield from reverse_flow_notes(network, prices.dc_lines.sent.to_numpy())
    yield (
        "This is a local optimum of the AC network. It leaves out reserves, commitment, ramps and "
        "storage, and keeps taps and shunts as the case gives them."
    )
    if len(network.islands) > 1:
        yield f"The grid has {len(network.islands)} live islands, each with its own reference."
    if not network.live_buses.all():
        yield (
            f"No price at {_buses(buses, ~network.live_buses)}: cut off with nothing that can "
            "balance. Load there is unserved, and any unit there is tripped."
        )
    if (shed := network.live_buses & (buses.unserved > 0)).any():
        yield (
            f"{buses.unserved[shed].sum():,.2f} MW is shed at {_buses(buses, shed)}, with its "
            "share of reactive load. The shortage price buys both, so the active price there can "
            "be below it."
        )
    if (overload := prices.branches.overload.sum()) > 0:
        yield f"Limits are exceeded by {overload:,.2f} MVA in all, at the overload price."
    if not buses["unique"].all():
        yield (
            f"Other prices would be just as right at {_buses(buses, ~buses['unique'])}: the least "
            "change in load there moves the price by a step."
        )
    if (negative := buses.lmp < -_SOME_PRICE).any():
        yield (
            f"The price is negative at {_buses(buses, negative)}, so losses there earn money. "
            "Other local optima are then likely, and the two AC models may find different ones."
        )
    if not case.buses.reactive_load.any():
        yield f"{case.name} has no reactive load (Qd), so only its branches draw reactive power."
    reactive = (case.units.q_min != 0) | (case.units.q_max != 0)
    loose = responsive_loads(network) & reactive & ~holds_power_factor(network)
    if loose.any():
        names = listing([unit_label(case, unit) for unit in np.flatnonzero(loose).tolist()])
        yield (
            "A price-responsive load holds its power factor only if one of its reactive limits is "
            f"0. These may take any reactive power within their limits: {names}."
        )
    if "set_point_effect" in buses:
        yield from _independent_notes(buses)


def round_notes(reading: Reading, number: int) -> Iterator[str]:
    if reading.lossless:
        yield "Round 1 is the lossless linear model. Its prices are not the answer."
    else:
        yield f"Round {number} has not settled. Its prices are not the answer."
    if limit_excess(reading.problem, reading.point, reading.point.ends) > SETTLED.power:
        yield "The lossless network cannot meet every branch limit, so this round passes some."
    if reading.point.used_slack:
        slack = np.abs(reading.point.reactive_slack).sum() * reading.case.base_mva
        yield f"This round could not balance reactive power, and made up {slack:,.2f} MVAr."


def _independent_notes(buses: pd.DataFrame) -> Iterator[str]:
    yield (
        "In the reference-independent split, congestion is any price gap between marginal units, "
        "whatever its cause. It can be far from 0 with no branch at its limit."
    )
    if (moved := (buses.set_point_effect - 1).abs() > _SET_POINT_EFFECT).any():
        yield (
            f"More load at {_buses(buses, moved)} moves voltage set points a lot, so the loss "
            "factors and weights there can be far outside 0 to 1."
        )


def _buses(buses: pd.DataFrame, chosen: pd.Series | np.ndarray) -> str:
    numbers = buses.index[chosen].tolist()
    return f"{'bus' if len(numbers) == 1 else 'buses'} {listing(numbers)}"
