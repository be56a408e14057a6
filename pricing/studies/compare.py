"""What did my change do?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InfeasibleError, InputError, one_of
from pricing.model.losses import DC_MODELS
from pricing.model.prices import Prices
from pricing.scenarios.scenario import Scenario
from pricing.studies.compare_hours import HourlyComparison, compare_hours
from pricing.studies.elements import in_names_of, in_rows_of, paired_notes
from pricing.studies.prices import prices
from pricing.tolerances import ZERO_MW


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Two results side by side. Every change is `after` minus `before`.

    - `buses`, by bus: lmp_before, lmp_after, lmp_change. NaN where either has no price.
    - `units`, by row in the second: name, output_before, output_after, output_change.
    - `constraints`, the limits that bind in either: name, side, change (appears, vanishes, stays),
      shadow_price_before, shadow_price_after.
    """

    before: Prices
    after: Prices
    cost_change: float  # $/h
    buses: pd.DataFrame
    units: pd.DataFrame
    constraints: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Comparison at {self.before.load:,.2f} MW: {self.cost_change:+,.2f} $/h>"


def compare(
    scenario: Scenario,
    other: Scenario,
    load: float | None = None,
    *,
    loads: Any = None,
    model: str = "dc",
    **options: Any,
) -> Comparison | HourlyComparison:
    """What changes from `scenario` to `other` in a DC model. Each defaults to its base load.

    With `loads`, or any other option of `price_series` such as `period`, it compares over hours.
    """
    one_of(model, DC_MODELS, "The model of a comparison")
    if (loads is not None or options) and load is None:
        return compare_hours(scenario, other, loads, model=model, **options)
    if loads is not None or options:
        raise InputError("Give one load, or else loads by the hour with their options, not both.")
    return compare_by(lambda each: prices(each, load, model), scenario, other)


def compare_by(
    solve: Callable[[Scenario], Prices],
    scenario: Scenario,
    other: Scenario,
    names: tuple[str, str] = ("The first scenario", "The second scenario"),
) -> Comparison:
    """The same, with prices from elsewhere, such as curves. `names` are for messages."""
    before, after = _solved(solve, scenario, names[0]), _solved(solve, other, names[1])
    earlier = in_rows_of(other, scenario, before.units)
    units = side_by_side(earlier.output, after.units.output, absent=0.0).sort_index()
    units.insert(0, "name", after.units.name.combine_first(earlier.name))
    notes = unlike_service(before, after) + paired_notes(before.notes, after.notes, names)
    if scenario.case != other.case:
        notes.insert(0, "The cases differ. Buses are matched by number, and the rest by row.")
    return Comparison(
        before,
        after,
        after.cost - before.cost,
        side_by_side(before.buses.lmp, after.buses.lmp),
        units,
        _constraints(in_names_of(other, scenario, before.constraints), after.constraints),
        tuple(notes),
    )


def _solved(solve: Callable[[Scenario], Prices], scenario: Scenario, name: str) -> Prices:
    try:
        return solve(scenario)
    except InfeasibleError as error:
        raise InfeasibleError(f"{name}: {error}", error.feasible_range, error.limits) from None


def side_by_side(before: pd.Series, after: pd.Series, absent: float = np.nan) -> pd.DataFrame:
    index = before.index.union(after.index, sort=False)
    first, second = (each.reindex(index, fill_value=absent) for each in (before, after))
    columns = {"before": first, "after": second, "change": second - first}
    return pd.DataFrame(columns).add_prefix(f"{before.name}_")


def _constraints(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    first, second = (
        each.groupby(["name", "side"], sort=False).shadow_price.sum() for each in (before, after)
    )
    table = side_by_side(first, second, absent=0.0)
    change = np.select(
        [~table.index.isin(first.index), ~table.index.isin(second.index)],
        ["appears", "vanishes"],
        "stays",
    )
    table.insert(0, "change", pd.array(change, dtype=str))
    order = np.lexsort((-table.shadow_price_change.abs(), change == "stays"))
    return table.iloc[order].drop(columns="shadow_price_change").reset_index()


def unlike_service(before: Prices, after: Prices) -> list[str]:
    """Why the two costs cannot be set against each other, if they cannot."""
    notes = []
    if abs(after.load - before.load) > ZERO_MW:
        notes.append(
            f"Each is at its own base load: {before.load:,.2f} MW before and {after.load:,.2f} MW "
            "after. Choose a load to compare both at the same one."
        )
    unserved = [each.buses.unserved.sum() for each in (before, after)]
    if abs(unserved[1] - unserved[0]) > ZERO_MW:
        notes.append(
            f"Unserved load goes from {unserved[0]:,.2f} to {unserved[1]:,.2f} MW, so the two "
            "costs do not buy the same energy."
        )
    return notes
