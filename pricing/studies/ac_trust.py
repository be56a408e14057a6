"""How far can each model's prices be trusted? Their errors against the full AC answer."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.errors import InfeasibleError, SolverError
from pricing.model.prices import Prices
from pricing.progress import Progress
from pricing.scenarios.scenario import Scenario
from pricing.studies.prices import prices

# The three bands, in per unit, of the 118-bus study by Yu and others.
VOLTAGE_BANDS = {"loose": (0.90, 1.10), "normal": (0.95, 1.05), "tight": (0.97, 1.03)}

_LEAST_PRICE = 0.01  # $/MWh; an error is never taken as a share of less than this
_NO_REACTIVE_PRICE = 1e-6  # $/MVArh


@dataclass(frozen=True, eq=False)
class Trust:
    """`errors` has a row for DC and for each round, by name: "DC", "Lossless", "Round 2", ...

    The last is "Settled". The columns are:

    - model, and round (missing for DC);
    - active_error: the mean over live buses of |price − AC| / |AC|, in percent;
    - reactive_error: Σ|price − AC| / Σ|AC| in percent, since many reactive prices are 0. It is NaN
      for DC, and where all of them are 0;
    - worst_bus, and worst_gap: price − AC there, in $/MWh;
    - cost and cost_gap, in $/h.

    A model that gave no answer has no rows, and a note says so.
    """

    errors: pd.DataFrame
    notes: tuple[str, ...] = ()


def ac_trust(
    scenario: Scenario, load: float | None = None, progress: Progress | None = None
) -> Trust:
    """Solve all three models at one load and compare them. Raises if the full model does."""

    def solved(model: str, start: float, end: float) -> Prices:
        def report(fraction: float, text: str) -> None:
            if progress:
                progress(start + (end - start) * fraction, text)

        return prices(scenario, load, model, progress=report)

    full, linear = solved("ac", 0.0, 0.25), solved("linear-ac", 0.25, 0.95)
    try:
        dc = solved("dc", 0.95, 1.0)
    except (InfeasibleError, SolverError):
        dc = None
    return compare_models(full, linear, dc)


def compare_models(full: Prices, linear: Prices, dc: Prices | None) -> Trust:
    """As `ac_trust`, from prices already at hand for one scenario and load."""
    rows, notes = {}, []
    if dc is None:
        notes.append("The DC model finds no dispatch at this load, although the AC model does.")
    else:
        rows["DC"] = _errors(dc, full, None)
    if not linear.rounds:
        notes.append("The linear model's rounds did not settle, so they are not shown.")
    for number, result in enumerate(linear.rounds, start=1):
        name = {1: "Lossless", len(linear.rounds): "Settled"}.get(number, f"Round {number}")
        rows[name] = _errors(result, full, number)
    if not full.buses["unique"].all():
        notes.append("Some AC prices are not unique, so a gap at those buses need not be an error.")
    errors = pd.DataFrame.from_dict(rows, orient="index", columns=list(_errors(full, full, None)))
    return Trust(errors.astype({"round": "Int64"}).rename_axis("name"), tuple(notes))


def _errors(result: Prices, full: Prices, round_number: int | None) -> dict[str, object]:
    gap = (result.buses.lmp - full.buses.lmp).dropna()
    worst = gap.abs().idxmax()
    reactive_error = np.nan
    if "rlmp" in result.buses and full.buses.rlmp.abs().mean() > _NO_REACTIVE_PRICE:
        reactive_gap = (result.buses.rlmp - full.buses.rlmp).abs().sum()
        reactive_error = 100 * reactive_gap / full.buses.rlmp.abs().sum()
    return {
        "model": result.model,
        "round": round_number,
        "active_error": 100 * (gap.abs() / full.buses.lmp.abs().clip(lower=_LEAST_PRICE)).mean(),
        "reactive_error": reactive_error,
        "worst_bus": worst,
        "worst_gap": gap[worst],
        "cost": result.cost,
        "cost_gap": result.cost - full.cost,
    }
