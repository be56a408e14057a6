"""Why an hour cannot be served, where commitment or storage has a part in it."""

from dataclasses import replace

import numpy as np

from pricing.grid.arrays import Bools
from pricing.grid.labels import listing, unit_label
from pricing.hours.commitment import Plan, hours_to_stay
from pricing.hours.conditions import HourlyProblem
from pricing.hours.sweep import Unserved, sweep
from pricing.studies.series.inputs import SeriesInputs


def with_causes(
    inputs: SeriesInputs, days: list[Plan], hourly: HourlyProblem, unserved: Unserved
) -> Unserved:
    """The solver's reasons hold for one hour's limits. This adds what set those."""
    if unserved and days and inputs.model != "dc":
        unserved = [(hours, f"{why}, in a schedule made without losses") for hours, why in unserved]
    elif unserved and days:
        unserved = _in_a_decided_schedule(inputs, days, hourly, unserved)
    elif inputs.commitment is not None:
        unserved = [(hours, f"{why}, with the commitment as given") for hours, why in unserved]
    stores = ", and the stores can do no more" * bool(inputs.network.storage)
    return [(hours, why + stores) for hours, why in unserved]


def _in_a_decided_schedule(
    inputs: SeriesInputs, days: list[Plan], hourly: HourlyProblem, unserved: Unserved
) -> Unserved:
    """An hour that is infeasible even where units may run at any output has that for its cause."""
    network, table = hourly.problem.network, inputs.network.case.units
    p_min = table.p_min.copy()
    p_min[inputs.decided] = p_min[inputs.decided].clip(max=0)
    units = replace(network.case.units, p_min=p_min)
    relaxed = replace(network, case=replace(network.case, units=units))
    stores = hourly.stores and hourly.stores._replace(cost=None)
    free = HourlyProblem(relaxed, inputs.demand, inputs.availability, stores=stores)
    _, always = sweep(free, np.concatenate([hours for hours, _ in unserved]), lambda _: None)

    found = [(hours, f"{why}, whichever units run") for hours, why in always]
    told = {hour for hours, _ in always for hour in hours.tolist()}
    on = np.vstack([day.on for day in days])
    timed_out = np.concatenate([np.full(len(day.on), day.timed_out) for day in days])
    for hours, why in unserved:
        for hour in sorted(set(hours.tolist()) - told):
            held = _held(inputs, on[:hour], network.live_units)
            cause = (
                "in the best schedule that was found within the time limit"
                if timed_out[hour]
                else f"and minimum outputs and times allow no better schedule{held}"
            )
            found.append((np.array([hour]), f"{why}, {cause}"))
    return found


def _held(inputs: SeriesInputs, before: Bools, live: Bools) -> str:
    """The units that their minimum times hold, after these hours."""
    if not len(before):
        return ""
    case, units = inputs.network.case, inputs.decided
    stays = hours_to_stay(before, case.units.min_up[units], case.units.min_down[units]) > 0
    held = [
        f"{listing([unit_label(case, unit) for unit in some.tolist()], 3)} must stay {state}"
        for state, is_so in (("off", ~before[-1]), ("on", before[-1]))
        if len(some := units[stays & is_so & live[units]])
    ]
    return f" ({'; '.join(held)})" if held else ""
