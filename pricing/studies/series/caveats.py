"""What a series must say of its commitment and its stores."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pricing.grid.labels import listing, unit_label
from pricing.hours.commitment import Rules
from pricing.hours.losses import loss_notes
from pricing.studies.timetable import counted
from pricing.tables.hourly import when
from pricing.tolerances import CHECK_MW

if TYPE_CHECKING:
    from pricing.studies.series.periods import Solved


def caveats(solved: "Solved") -> list[str]:
    """Sentences to show beside the numbers."""
    commitment = solved.inputs.commitment
    found = _of_days(solved, commitment) if isinstance(commitment, Rules) else []
    if isinstance(commitment, np.ndarray):
        found += _of_minimum_times(solved)
    if commitment is not None or solved.inputs.network.storage:
        found += _of_skipped_hours(solved.inputs.index)
    stores = zip(solved.inputs.network.storage, solved.stored[-1], strict=True)
    if low := [store.name for store, mwh in stores if mwh < store.energy / 2 - 100 * CHECK_MW]:
        found.append(
            f"{listing(low)} could not charge back to half full by the last hour, so some of the "
            "revenue is from energy that was there at the start."
        )
    return found


def _of_skipped_hours(index: pd.Index) -> list[str]:
    if not isinstance(index, pd.DatetimeIndex):
        return []
    # A local clock skips one hour each spring.
    if not len(before := index[:-1][index[1:] - index[:-1] > pd.Timedelta(hours=2)]):
        return []
    return [
        f"The loads skip some hours, first after {when(before[0])}. Minimum times, starts and "
        "stored energy treat each row as the hour after the one before."
    ]


def _of_days(solved: "Solved", rules: Rules) -> list[str]:
    days, found = solved.days, []
    if len(late := days[days.timed_out]):
        gaps = listing([f"{gap:.2%} from {when(first)}" for first, gap in late.gap.items()])
        found.append(
            f"On {len(late):,} of {len(days):,} days the search stopped at its time limit of "
            f"{rules.time_limit:g} s, before it proved a gap of {100 * rules.gap:g}%. The gap is "
            f"{gaps}."
        )
    short = np.concatenate([day.reserve_short for day in solved.plans])
    if len(hours := np.flatnonzero(short > CHECK_MW)):
        found.append(
            f"The reserve of {100 * rules.reserve:g}% is missed in {counted(len(hours))}, by up to "
            f"{short.max():,.2f} MW. The first is {when(solved.inputs.index[hours[0]])}."
        )
    return found


def _of_minimum_times(solved: "Solved") -> list[str]:
    case, on = solved.inputs.network.case, solved.on
    unit, hour = np.nonzero((on[1:] != on[:-1]).T)
    # Each run between two changes of one unit, unless an outage ends it.
    is_run = (unit[1:] == unit[:-1]) & solved.in_service[hour[1:] + 1, unit[1:]]
    least = np.where(
        on[hour[1:], unit[1:]], case.units.min_up[unit[1:]], case.units.min_down[unit[1:]]
    )
    broken = np.unique(unit[1:][is_run & (np.diff(hour) < least)]).tolist()
    names = listing([unit_label(case, each) for each in broken]) if broken else ""
    return [f"The commitment is used as given, but breaks the minimum times of {names}."] * bool(
        broken
    )


def method_notes(solved: "Solved") -> list[str]:
    """How the commitment and the stores were scheduled, and what that means for the figures."""
    inputs, notes = solved.inputs, []
    if isinstance(rules := inputs.commitment, Rules):
        notes.append(
            f"The commitment of {len(inputs.decided):,} of the units was decided a day at a time, "
            f"looking a day further, with a reserve of {100 * rules.reserve:g}% and to within "
            f"{solved.days.gap.max():.2%} of the least cost. Another schedule as good would give "
            "other prices in some hours."
        )
    if inputs.model != "dc":
        notes += loss_notes([period.solutions for period in solved.periods])[:-1]
        notes += ["The commitment was decided without losses."] * isinstance(rules, Rules)
    if rules is not None:
        notes.append(
            "Prices hold the commitment fixed, so they need not cover start and fixed costs. Cost "
            "includes starts and stops after the first hour, and a unit's uplift is its loss on "
            "each day on which it has one."
        )
    if inputs.network.storage:
        notes.append(
            "Each store starts half full, sees up to 48 hours ahead, and is run for the system's "
            "least cost. Marginal emissions hold its schedule, and are not known where it sets "
            "the price."
        )
    return notes


def model_note(solved: "Solved") -> str:
    inputs, is_auto = solved.inputs, isinstance(solved.inputs.commitment, Rules)
    model = "The DC model" if inputs.model == "dc" else "The DC model with losses"
    left_out = {
        "losses": inputs.model == "dc",
        "voltages, reactive power": inputs.model != "dc",
        "reserve prices" if is_auto else "reserves": True,
        "unit commitment": inputs.commitment is None,
        "ramps": True,
        "storage": not inputs.network.storage,
    }
    return f"{model} leaves out {listing([what for what, is_so in left_out.items() if is_so])}."
