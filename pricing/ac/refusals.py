"""What the AC models cannot honour, each refused by name before any solver starts."""

import math
from numbers import Real

import numpy as np

from pricing.errors import InfeasibleError, InputError, one_of
from pricing.grid.labels import bus_title, listing, unit_label
from pricing.grid.network import Network

MODELS = ("linear-ac", "ac")
DECOMPOSITIONS = ("conventional", "independent")
_NO_LOAD = 1e-6  # MW


def require_options(model: str, decomposition: str = "conventional") -> None:
    one_of(model, MODELS, "The AC model")
    one_of(decomposition, DECOMPOSITIONS, "The decomposition")
    if decomposition == "independent" and model != "ac":
        raise InputError(
            "The 'independent' decomposition needs the full AC optimum, which 'linear-ac' only "
            "approaches. Use the model 'ac', or the 'conventional' decomposition."
        )


def require_ac_ready(network: Network, load: float) -> None:
    network.require_priceable()
    for name, given in (
        ("contingencies", network.contingencies),
        ("interfaces", network.interfaces),
    ):
        if len(given):
            raise InputError(
                f"The AC models cannot honour {name}. Remove them from the scenario or the case "
                "file, or use the DC model."
            )
    _require_reactive_data(network)
    _require_voltage_limits(network)
    _require_load(network, load)


def _require_reactive_data(network: Network) -> None:
    case, live = network.case, network.live_units
    units, lines = case.units, case.dc_lines
    crossed = np.flatnonzero(live & ~(units.q_min <= units.q_max)).tolist()
    if crossed:
        names = listing([unit_label(case, unit) for unit in crossed], most=3)
        raise InputError(
            f"The reactive limits are the wrong way round for {names}. Correct Qmin and Qmax in "
            "the case file, or use the DC model."
        )
    terminals = (lines.q_min_from, lines.q_max_from, lines.q_min_to, lines.q_max_to)
    if not any(limits.any() for limits in (units.q_min, units.q_max, *terminals)):
        raise InputError(
            f"{case.name} has no reactive data: Qmin and Qmax are 0 for every unit, so nothing can "
            "hold the voltage. Add reactive limits to the case file, or use the DC model."
        )


def _require_voltage_limits(network: Network) -> None:
    buses = network.case.buses
    for wrong, fault in (
        (~(buses.v_max > 0), "There is no upper voltage limit above 0"),
        (~(buses.v_min <= buses.v_max), "The voltage limits are the wrong way round"),
    ):
        places = np.flatnonzero(network.live_buses & wrong).tolist()
        if places:
            names = listing([bus_title(network.case, bus) for bus in places], most=3)
            raise InputError(
                f"{fault} at {names}. Correct Vmin and Vmax in the case file, or set a "
                "voltage band in the scenario."
            )


def _require_load(network: Network, load: float) -> None:
    if not isinstance(load, Real) or not math.isfinite(load):
        raise InputError(f"The load must be a finite number of MW, not {load!r}.")
    flipped = np.flatnonzero(network.bus_loads(load) * network.load_sign < -_NO_LOAD)
    if len(flipped):
        names = listing([bus_title(network.case, bus) for bus in flipped], most=3)
        reason = f"the load would change sign at {names}"
        raise InfeasibleError(
            f"A system load of {load:,.2f} MW is infeasible: {reason}. Choose a load nearer the "
            f"base load of {network.base_load:,.2f} MW, or other participation factors.",
            None,
            (reason,),
        )
