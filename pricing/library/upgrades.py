"""The stored rows of a screen of upgrades, which over hours depend on all that a series does."""

from typing import Any

from pricing.library.cache import Cache
from pricing.library.screens import RowStore
from pricing.library.series import series_key
from pricing.scenarios.scenario import Scenario
from pricing.studies.runner import Stores
from pricing.studies.series import SeriesInputs


def upgrade_stores(cache: Cache) -> Stores:
    def store(
        study: str, scenario: Scenario, hours: SeriesInputs | None = None, **arguments: Any
    ) -> RowStore:
        return RowStore(
            cache, study, scenario, hours=hours and series_key(scenario, hours), **arguments
        )

    return store
