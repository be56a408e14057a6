"""How well would the forecaster have done on hours that it never saw?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy  # its parts load when first used

from pricing.errors import InputError
from pricing.progress import Progress
from pricing.scenarios import values
from pricing.studies.forecast.learn import learn_patterns
from pricing.studies.forecast.model import Forecast, PatternModel
from pricing.studies.history import History


@dataclass(frozen=True, eq=False)
class Backtest:
    """The forecaster beside a baseline that copies the prices of the nearest past loads.

    `scores` has the rows "patterns" and "nearest neighbour", and these columns:

    - hours, answered: how many hours were tested, and how many got an answer
    - coverage: answered / hours
    - accuracy: the share of answers that are within `tolerance` at every bus
    - mean_error, worst_error: over the answers, of each one's largest error in $/MWh
    """

    scores: pd.DataFrame
    errors: pd.DataFrame  # each tested hour's largest error in $/MWh, a column for each method
    forecast: Forecast
    actual: History  # the tested hours
    model: PatternModel
    tolerance: float


def backtest(
    history: History,
    held_out: float | np.ndarray = 65 / 365,
    tolerance: float = 0.05,
    progress: Progress | None = None,
) -> Backtest:
    """Learn from some hours of a history, and forecast the others.

    `held_out` is the share of hours to test, taken from the end, or a mask of them. Hours with
    a gap in their loads or prices cannot be scored, and are left out.
    """
    if not isinstance(history, History):
        raise InputError(f"backtest takes a History, not {type(history).__name__}.")
    tolerance = values.positive(tolerance, "The tolerance")
    tested = _tested(len(history), held_out)
    priced = history.lmp.loc[:, history.lmp.notna().any()]
    loads = pd.concat([history.loads, history.availability], axis=1, ignore_index=True)
    loads = loads.loc[:, loads.notna().any()]
    complete = (priced.notna().all(axis=1) & loads.notna().all(axis=1)).to_numpy()
    past, future = ~tested & complete, tested & complete
    if not past.any() or not future.any():
        raise InputError(
            f"A back-test needs complete hours to learn from and to test, but has {past.sum():,} "
            f"and {future.sum():,}. Give a longer history, or hold out another share."
        )
    model = learn_patterns(history.take(~tested), progress)
    actual = history.take(future)
    forecast = model.predict(actual.loads, availability=actual.availability)
    _, nearest = scipy.spatial.KDTree(loads[past]).query(loads[future])
    guesses = {
        "patterns": forecast.lmp[priced.columns].to_numpy(),
        "nearest neighbour": priced[past].to_numpy()[nearest],
    }
    truth = priced[future].to_numpy()
    worst = {method: np.abs(guess - truth).max(axis=1) for method, guess in guesses.items()}
    errors = pd.DataFrame(worst, index=actual.loads.index)
    return Backtest(_scores(errors, tolerance), errors, forecast, actual, model, tolerance)


def _tested(hours: int, held_out: float | np.ndarray) -> np.ndarray:
    if isinstance(held_out, int | float):
        if not 0 < values.number(held_out, "The share to hold out") < 1:
            raise InputError(f"The share to hold out must lie between 0 and 1, not {held_out}.")
        return np.arange(hours) >= hours - round(hours * held_out)
    mask = np.array(values.items(held_out, "held_out", "[False, True]"))
    if mask.dtype != bool or mask.shape != (hours,):
        raise InputError(f"held_out must be a share, or True or False for each of {hours:,} hours.")
    return mask


def _scores(errors: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    answered = errors.count()
    scores = {
        "hours": len(errors),
        "answered": answered,
        "coverage": answered / len(errors),
        "accuracy": (errors <= tolerance).sum() / answered,
        "mean_error": errors.mean(),
        "worst_error": errors.max(),
    }
    return pd.DataFrame(scores).rename_axis("method")
