"""The library: saved scenarios, uploaded files, links that need them, and cached studies."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pricing.curve.curve import PriceCurve, Window
from pricing.errors import InputError, one_of
from pricing.grid.labels import listing
from pricing.library import codecs, curves
from pricing.library.cache import Cache, study_key
from pricing.library.database import Database, StorageError, default_path
from pricing.library.files import Files
from pricing.library.memory import Memory
from pricing.library.saved import SavedScenarios
from pricing.library.screens import row_stores
from pricing.library.series import cached_series
from pricing.library.upgrades import upgrade_stores
from pricing.model.losses import DC_MODELS
from pricing.model.prices import Prices, Reference
from pricing.progress import Progress, checked
from pricing.scenarios import links, urls, values
from pricing.scenarios.document import warn_of
from pricing.scenarios.links import View
from pricing.scenarios.scenario import Scenario
from pricing.studies.arguments import load_or_base, network_of
from pricing.studies.axes import Along, axis_for
from pricing.studies.curve import checked_window, price_curve
from pricing.studies.prices import MODELS, prices
from pricing.studies.screen import Screen
from pricing.studies.screen.outages import Rows
from pricing.studies.series import PriceSeries, series_inputs
from pricing.studies.siting.buses import Buses, Numbers
from pricing.studies.siting.sites import SIZE, SiteScreen
from pricing.studies.siting.upgrades import ADD, run_upgrades


@dataclass(frozen=True)
class SharedLink:
    url: str
    by_hash: bool  # it opens only where this database is used
    explanation: str  # which way it travels, and why, in a sentence or two


class Library(SavedScenarios):
    """A scenarios.db, made with its examples if it is not there. Threads may share one.

    Whatever state the file is in, the library opens and computes; `problem` says if it cannot save.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise InputError(f"A library opens from the path of a file, not {values.shown(path)}.")
        self.path = Path(os.path.expanduser(path or default_path())).absolute()  # noqa: PTH111
        super().__init__(Database(self.path))
        self.files = Files(self._database, Memory())
        self.cache = Cache(self._database)
        with suppress(StorageError), self._database.reading():
            pass  # opening it is what creates it

    @property
    def problem(self) -> str | None:
        """Why nothing can be saved, or None."""
        return self._database.problem()

    def curve(
        self,
        scenario: Scenario,
        window: Window | None = None,
        progress: Progress | None = None,
        *,
        along: Along = "load",
        load: float | None = None,
        model: str = "dc",
    ) -> PriceCurve:
        """`price_curve`, through the cache."""
        axis = axis_for(scenario, along, load)
        window, _ = checked_window(window, axis.unit if axis else "MW"), checked(progress)
        model, stands = one_of(model, DC_MODELS, "The model"), axis and (axis.along, axis.load)
        return self.cache.through(
            study_key("curve", scenario, model, window=window, axis=stands),
            lambda: price_curve(scenario, window, progress, along=along, load=load, model=model),
            curves.to_arrays,
            partial(curves.from_arrays, scenario.network, axis),
        )

    def prices(
        self,
        scenario: Scenario,
        load: float | None = None,
        model: str = "dc",
        reference: Reference = None,
        decomposition: str = "conventional",
        progress: Progress | None = None,
    ) -> Prices:
        """`prices`, through the cache."""
        load = load_or_base(network_of(scenario), load)
        model = one_of(model, MODELS, "The model")
        checked(progress)
        return self.cache.through(
            study_key("prices", scenario, model, load=load, split=(reference, decomposition)),
            lambda: prices(scenario, load, model, reference, decomposition, progress),
            codecs.to_arrays,
            codecs.from_arrays,
        )

    def screen(
        self,
        scenario: Scenario,
        load: float | None = None,
        branches: Rows = None,
        units: Rows = None,
        *,
        ranges: bool = False,
        workers: int | str | None = None,
        scheduler: Any = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """`screen_outages`, storing rows as they arrive, so that an interrupted screen resumes."""
        screen = Screen(scenario, load, branches, units, ranges, row_stores(self.cache))
        return screen.run(workers, scheduler, progress)

    def series(
        self,
        scenario: Scenario,
        loads: Any = None,
        availability: Any = None,
        outages: Any = None,
        *,
        workers: int | str | None = None,
        scheduler: Any = None,
        progress: Progress | None = None,
        **options: Any,
    ) -> PriceSeries:
        """`price_series`, through the cache. An interrupted commitment resumes."""
        checked(progress)
        inputs = series_inputs(scenario, loads, availability, outages, **options)
        return cached_series(
            self.cache, scenario, inputs, progress, workers=workers, scheduler=scheduler
        )

    def sites(
        self,
        scenario: Scenario,
        *,
        size: float = SIZE,
        load: float | None = None,
        buses: Buses = None,
        kv: Numbers = None,
        areas: Numbers = None,
        offer: float | None = None,
        workers: int | str | None = None,
        scheduler: Any = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """`screen_sites`, storing rows as they arrive."""
        screen = SiteScreen(scenario, size, load, offer, buses, kv, areas, row_stores(self.cache))
        return screen.run(workers, scheduler, progress)

    def upgrades(
        self,
        scenario: Scenario,
        *,
        add: float = ADD,
        load: float | None = None,
        workers: int | str | None = None,
        scheduler: Any = None,
        progress: Progress | None = None,
        **hourly: Any,
    ) -> pd.DataFrame:
        """`screen_upgrades`, storing the hours, and rows as they arrive."""
        where, stores = (workers, scheduler), upgrade_stores(self.cache)
        return run_upgrades(scenario, add, load, hourly, where, progress, self.series, stores)

    def link(
        self,
        scenario: Scenario,
        base: str,
        page: str | None = None,
        load: float | None = None,
        buses: Iterable[int] | None = None,
        other: Scenario | None = None,
        *,
        along: Along = "load",
    ) -> str:
        """Like `Scenario.link`, but an upload or a long scenario is stored and goes by hash."""
        view = links.checked_view(
            scenario, other=other, page=page, load=load, buses=buses, along=along
        )
        return links.view_to_link(view, base, self._stored_files)

    def open_link(self, link: str) -> Scenario:
        view = self.open_view(link)
        warn_of(view.notices)
        return view.scenario

    def open_view(self, link: str) -> View:
        """All that a link holds: its scenarios, page, load, buses and notices."""
        return links.view_from_link(link, self.files)

    def share(self, view: View, base: str) -> SharedLink:
        """A link to a view, and which way it travels."""
        url = links.view_to_link(_checked(view), base, self.files)
        if uploads := urls.uploaded_cases(links.scenarios_of(view)):
            reason = f"The case file {listing(uploads)} does not fit in a link"
        elif urls.names_scenario_by_hash(url):
            reason = "The scenario is too long for a link"
        elif re.search("[0-9a-f]{64}", " ".join(view.options.values())):
            explanation = "An uploaded table travels by hash, so this opens only on this server."
            return SharedLink(url, True, explanation)
        else:
            whole = "This link carries the whole scenario, so it opens on any install."
            return SharedLink(url, False, whole)
        lasting = ", until it stops, because it cannot save" if self.problem else ""
        return SharedLink(
            url,
            True,
            f"{reason}, so it travels by hash and opens only on this server{lasting}. "
            "To send it elsewhere, export it as a file.",
        )

    def view_to_query(self, view: View) -> dict[str, str]:
        return links.view_to_query(_checked(view), self.files)

    def view_from_query(
        self, query: Mapping[str, str], page: str = "curve", default: Scenario | None = None
    ) -> View:
        if not isinstance(query, Mapping) or not isinstance(default, Scenario | None):
            raise InputError("Give a link's query as a mapping, and a Scenario as the default.")
        return links.view_from_query(query, self.files, page=page, default=default)

    def __reduce__(self) -> tuple[type, tuple[Path]]:
        return type(self), (self.path,)

    def __repr__(self) -> str:
        return f"Library({str(self.path)!r})"


def _checked(view: View) -> View:
    if not isinstance(view, View):
        raise InputError(f"Give a view, as open_view returns, not {values.shown(view)}.")
    return view
