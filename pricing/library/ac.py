"""AC optima through the cache. One stored solve serves every reference and every split."""

from collections.abc import Sequence

import pandas as pd

from pricing.ac import AcSolution, solve_ac, split_prices
from pricing.errors import InfeasibleError, SolverError
from pricing.library.cache import Cache, study_key
from pricing.progress import Progress
from pricing.scenarios.scenario import Scenario


def ac_solution(
    cache: Cache, scenario: Scenario, load: float, model: str, progress: Progress | None = None
) -> AcSolution:
    return cache.through(
        study_key("ac-solution", scenario, model, load=load),
        lambda: solve_ac(scenario.network, load, model, progress),
        AcSolution.to_arrays,
        AcSolution.from_arrays,
    )


def ac_lmp_by_load(
    cache: Cache, scenario: Scenario, loads: Sequence[float], progress: Progress
) -> pd.DataFrame:
    """The full AC model's prices, loads by buses. A load with no answer has only NaN."""
    lmp = pd.DataFrame(index=list(loads), columns=scenario.case.buses.number, dtype=float)
    for done, load in enumerate(loads):

        def report(share: float, _: str, done: int = done) -> None:
            progress((done + share) / len(loads), f"load {done + 1} of {len(loads)}")

        try:
            solution = ac_solution(cache, scenario, load, "ac", report)
            lmp.iloc[done] = split_prices(scenario.network, solution).buses.lmp
        except (InfeasibleError, SolverError):
            continue
    return lmp
