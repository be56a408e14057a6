"""What would continuous LMP charge, and to whom?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing.curve.continuous import future_limit_risk, neutral_corner
from pricing.curve.curve import PriceCurve
from pricing.curve.segments import jump_between
from pricing.grid.arrays import Floats, Ints
from pricing.model.prices import Reference
from pricing.tolerances import EPSILON

COMPONENTS = ["energy", "congestion", "loss", "shortage", "flr"]

# A jump swamps the stretch before it if it is this many times the dearest offer or penalty,
_HUGE_JUMP = 20
# and the next one follows within this share of the feasible range.
_SLIVER = 0.01


def continuous_prices(
    curve: PriceCurve, load: float, neutral: bool = False, reference: Reference = None
) -> pd.DataFrame:
    """By bus: the MW `served`, `lmp`, the `COMPONENTS` that sum to `clmp`, and two charges in $/h.

    `direct` is the bus's own future limit risk price (`flr`) on the load served there.
    `redistributed` shares the same total among the live buses by participation factor.
    """
    clmp, network = curve.continuous_lmp(load, neutral), curve.problem.network
    buses = curve.at(load, reference=reference).buses
    buses = buses.assign(
        served=(buses.load - buses.unserved).where(network.live_buses, 0.0),
        flr=clmp - curve.lmp(load),
        clmp=clmp,
    )
    direct = (buses.flr * buses.served).fillna(0.0)
    factors = network.participation * network.live_buses
    # Factors of mixed sign can cancel over the live buses, and then they share nothing out.
    shares = factors / factors.sum() if abs(factors.sum()) > EPSILON else np.nan
    table = buses[["served", "lmp", *COMPONENTS, "clmp"]]
    return table.assign(direct=direct + 0.0, redistributed=shares * direct.sum() + 0.0)


def continuous_curves(
    curve: PriceCurve, buses: Sequence[int], neutral: bool = False
) -> dict[int, pd.Series]:
    """By bus number, the corners of its continuous LMP by load. Between them it is straight."""
    curve.continuous_lmp(curve.breakpoints[0])  # it refuses a window
    case = curve.problem.network.case
    prices = curve.segments.prices(np.array([case.bus_index(bus) for bus in buses], dtype=np.int64))
    jumps = _jumps_at_knots(curve, prices)
    return {
        bus: _corners(curve, prices[..., at], jumps[:, at], neutral) for at, bus in enumerate(buses)
    }


def _knot_places(curve: PriceCurve) -> Ints:
    return np.searchsorted(curve.segments.corners, curve.knots)


def _jumps_at_knots(curve: PriceCurve, prices: Floats) -> Floats:
    # What counts as rounding depends on the largest price at any bus, so that goes along.
    summary = curve.segments.summary
    largest = np.maximum(summary.high, -summary.low)[..., None]
    starts, ends = np.concatenate([prices, largest], axis=-1)
    jumps = np.zeros((len(curve.segments.corners), prices.shape[-1]))
    jumps[1:-1] = jump_between(ends[:-1], starts[1:])[:, :-1]
    return jumps[_knot_places(curve)]


def _corners(curve: PriceCurve, prices: Floats, jumps: Floats, neutral: bool) -> pd.Series:
    knots, corners = curve.knots, curve.segments.corners
    loads, widths = corners, np.diff(knots)
    if neutral:
        share, _ = neutral_corner(jumps[:-1], jumps[1:])
        loads = np.union1d(loads, (knots[:-1] + share * widths)[~np.isnan(share)])
    segment, stretch = (_interval(edges, loads) for edges in (corners, knots))
    first, last = prices[:, segment]
    along = (loads - corners[segment]) / np.diff(corners)[segment].clip(min=1e-300)
    lmp = first + along * (last - first)
    share = (loads - knots[stretch]) / widths[stretch].clip(min=1e-300)
    risk = future_limit_risk(share, jumps[stretch], jumps[stretch + 1], neutral)
    return pd.Series(lmp + risk, pd.Index(loads, name="load"), name="clmp")


def _interval(edges: Floats, loads: Floats) -> Ints:
    return (np.searchsorted(edges, loads, side="right") - 1).clip(0, len(edges) - 2)


def swamped_stretches(curve: PriceCurve) -> pd.DataFrame:
    """The stretches that end in a huge jump to a price that holds over a mere sliver of load.

    The columns are from_mw, to_mw, the `jump` in $/MWh, its `bus`, and the sliver's `lasts_mw`.
    """
    summary, knots = curve.segments.summary, curve.knots
    places = _knot_places(curve)[1:-1]
    stretches = pd.DataFrame(
        {
            "from_mw": knots[:-2],
            "to_mw": knots[1:-1],
            "jump": summary.largest_jump[places],
            "bus": curve.problem.network.case.buses.number[summary.jump_bus[places]],
            "lasts_mw": np.diff(knots)[1:],
        }
    )
    huge = stretches.jump.abs() > _HUGE_JUMP * curve.problem.dearest_offer
    brief = stretches.lasts_mw < _SLIVER * (knots[-1] - knots[0])
    return stretches[huge & brief].reset_index(drop=True)


def swamp_warning(curve: PriceCurve, load: float | None = None) -> str | None:
    """What to say if a sliver swamps the continuous LMP at this load, or with no load, anywhere."""
    found = swamped_stretches(curve)
    if load is not None:
        # The neutral variant also carries half of a jump into the sliver itself.
        found = found[(found.from_mw <= load) & (load <= found.to_mw + found.lasts_mw)]
    if found.empty:
        return None
    worst = found.loc[found.jump.abs().idxmax()]
    has_shortage_price = curve.problem.network.shortage_price is not None
    return (
        f"Between {found.from_mw.min():,.2f} and {found.to_mw.max():,.2f} MW the continuous LMP is "
        f"swamped by huge jumps that hold over slivers of load, such as {worst.jump:,.0f} $/MWh at "
        f"bus {worst.bus:.0f} for {worst.lasts_mw:,.3g} MW. Set "
        f"{'an overload' if has_shortage_price else 'a shortage'} price to limit such jumps."
    )
