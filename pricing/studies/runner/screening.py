"""What the screens of outages, sites and upgrades share: a base case, rows, and a ranked table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pricing.errors import InfeasibleError
from pricing.progress import Progress
from pricing.studies.runner import Work
from pricing.studies.runner.job import Row


class Screening:
    """A checked request, with the rows found so far."""

    work: Work
    lacking: str  # the sentence that comes before the reason why the base case is infeasible

    def solve_base(self) -> object:
        raise NotImplementedError

    def table(self) -> pd.DataFrame:
        """The rows that there are so far."""
        raise NotImplementedError

    def require_base(self) -> None:
        try:
            self.solve_base()
        except InfeasibleError as error:
            message = f"{self.lacking} {error}"
            raise InfeasibleError(message, error.feasible_range, error.limits) from None

    def run(
        self, workers: int | str | None, scheduler: Any, progress: Progress | None
    ) -> pd.DataFrame:
        """Work out the missing rows."""
        self.require_base()
        self.work.run(workers, scheduler, progress)
        return self.table()


def typed_table(rows: Sequence[Row], dtypes: Mapping[str, str]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.Series([row.get(name) for row in rows], dtype=dtype)
            for name, dtype in dtypes.items()
        }
    )


def ranks(*keys: pd.Series) -> np.ndarray:
    """1 for the row with the highest first key. Later keys break ties, and NaN counts as 0."""
    order = np.lexsort([-key.astype(float).fillna(0).to_numpy() for key in reversed(keys)])
    return np.argsort(order) + 1
