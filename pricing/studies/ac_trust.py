"""How far can each model's prices be trusted? Their errors against the full AC answer."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing.errors import PricingError, flag
from pricing.model.losses import DC_MODELS, WITH_LOSSES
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
    """`errors` has a row for DC and for each round, by name.

    They are "DC", perhaps "DC with losses", "Lossless", "Round 2", ... "Settled". The columns are:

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
    scenario: Scenario,
    load: float | None = None,
    progress: Progress | None = None,
    *,
    losses: bool = False,
) -> Trust:
    """Solve the models at one load and compare them. Raises if the full model does.

    `losses` adds a row for the DC model with losses.
    """

    def solved(model: str, start: float, end: float) -> Prices:
        def report(fraction: float, text: str) -> None:
            if progress:
                progress(start + (end - start) * fraction, text)

        return prices(scenario, load, model, progress=report)

    full, linear = solved("ac", 0.0, 0.25), solved("linear-ac", 0.25, 0.95)
    models = DC_MODELS if flag(losses, "losses") else DC_MODELS[:1]
    return compare_models(full, linear, dc_answers(lambda model: solved(model, 0.95, 0.95), models))


def dc_answers(
    solve: Callable[[str], Prices], models: Sequence[str] = DC_MODELS
) -> dict[str, Prices | None]:
    """By model, its prices if it has any."""
    answers = dict[str, Prices | None].fromkeys(models)
    for model in models:
        with suppress(PricingError):
            answers[model] = solve(model)
    return answers


def compare_models(full: Prices, linear: Prices, dc: Mapping[str, Prices | None]) -> Trust:
    """As `ac_trust`, from prices already at hand for one scenario and load."""
    rows, notes = {}, []
    for model, answer in dc.items():
        kind = " with losses" * (model == WITH_LOSSES)
        if answer is None:
            notes.append(
                f"The DC model{kind} finds no dispatch at this load, although the AC model does."
            )
        else:
            rows[f"DC{kind}"] = _errors(answer, full, None)
    if not linear.rounds:
        notes.append("The linear model's rounds did not settle, so they are not shown.")
    for number, result in enumerate(linear.rounds, start=1):
        name = {1: "Lossless", len(linear.rounds): "Settled"}.get(number, f"Round {number}")
        rows[name] = _errors(result, full, number)
    if not full.buses["unique"].all():
        notes.append("Some AC prices are not unique, so a gap at those buses need not be an error.")
    errors = pd.DataFrame.from_dict(rows, orient="index", columns=list(_errors(full, full, None)))
    return Trust(errors.astype({"round": "Int64"}).rename_axis("name"), tuple(notes))


def active_error(lmp: pd.Series, full: pd.Series) -> float:
    """The mean over live buses of |price − AC| / |AC|, in percent."""
    return float(100 * ((lmp - full).abs() / full.abs().clip(lower=_LEAST_PRICE)).mean())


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
        "active_error": active_error(result.buses.lmp, full.buses.lmp),
        "reactive_error": reactive_error,
        "worst_bus": worst,
        "worst_gap": gap[worst],
        "cost": result.cost,
        "cost_gap": result.cost - full.cost,
    }
