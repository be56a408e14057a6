"""What a user is looking at, as a query string and as a link."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from pricing.errors import InputError
from pricing.grid.labels import listing
from pricing.scenarios import urls, values
from pricing.scenarios.along import LOAD, Along
from pricing.scenarios.document import checked_buses, checked_load
from pricing.scenarios.frozen import FrozenDict
from pricing.scenarios.scenario import Scenario
from pricing.scenarios.sources import FileStore
from pricing.scenarios.urls import OTHER_KEY, PAGES, SCENARIO_KEY, page_name

_OWN_KEYS = (SCENARIO_KEY, OTHER_KEY, "load", "buses")


@dataclass(frozen=True)
class View:
    """Everything that a link restores. Make an edited copy with `dataclasses.replace`."""

    scenario: Scenario
    other: Scenario | None = None  # the second scenario of a comparison
    page: str = PAGES[0]
    load: float | None = None  # None leaves the choice to the page, as no buses do
    buses: tuple[int, ...] = ()
    options: Mapping[str, str] = FrozenDict()  # whatever else a page wants to keep
    notices: tuple[str, ...] = ()  # what was noticed on opening it; these do not travel


def checked_view(
    scenario: Scenario,
    *,
    other: Scenario | None = None,
    page: str | None = None,
    load: float | None = None,
    buses: Iterable[int] | None = None,
    along: Along = LOAD,
) -> View:
    """A view from a caller's own words."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"Only a Scenario has a link, not {values.shown(scenario)}.")
    if other is not None and not isinstance(other, Scenario):
        raise InputError(f"The other scenario must be a Scenario, not {values.shown(other)}.")
    page = page_name("compare" if other and isinstance(page, str | None) and not page else page)
    load, buses = checked_load(load), checked_buses(scenario.case, buses)
    options = FrozenDict(urls.axis_settings(scenario.edited_case, along))
    return View(scenario, other, page, load, buses, options)


def view_to_query(view: View, files: FileStore | None = None) -> dict[str, str]:
    return urls.to_query(_settings(view), scenarios_of(view), files)


def view_to_link(view: View, base: str, files: FileStore | None = None) -> str:
    return urls.to_link(base, view.page, _settings(view), scenarios_of(view), files)


def view_from_query(
    query: Mapping[str, str],
    files: FileStore | None = None,
    *,
    page: str = PAGES[0],
    default: Scenario | None = None,
) -> View:
    """The view that a query holds. `default` stands in where it has no scenario."""
    if default is not None and not query.keys() & {SCENARIO_KEY, OTHER_KEY}:
        opened, scenario = {}, default
    else:
        opened = urls.from_query(Scenario, query, files)
        scenario = opened[SCENARIO_KEY].scenario
    notices = [notice for each in opened.values() for notice in each.notices]
    other = opened[OTHER_KEY].scenario if OTHER_KEY in opened else None
    load = _read_load(query.get("load", ""), notices)
    buses = _read_buses(query.get("buses", ""), filter(None, [scenario, other]), notices)
    options = FrozenDict({key: value for key, value in query.items() if key not in _OWN_KEYS})
    return View(
        scenario, other, page_name(page), load, buses, options, tuple(dict.fromkeys(notices))
    )


def view_from_link(link: str, files: FileStore | None = None) -> View:
    path, query = urls.split(link)
    last = path.rstrip("/").rpartition("/")[2]
    return view_from_query(query, files, page=last if last in PAGES else PAGES[0])


def scenarios_of(view: View) -> dict[str, Scenario]:
    return ({OTHER_KEY: view.other} if view.other else {}) | {SCENARIO_KEY: view.scenario}


def _settings(view: View) -> dict[str, str]:
    options = {key: value for key, value in view.options.items() if key not in _OWN_KEYS}
    return options | urls.view_settings(view.load, view.buses)


def _read_load(text: str, notices: list[str]) -> float | None:
    try:
        return values.number(float(text), "The load") if text else None
    except (ValueError, InputError):
        notices.append(f"The link's load, {values.shown(text)}, is not in MW and was left out.")
        return None


def _read_buses(text: str, scenarios: Iterable[Scenario], notices: list[str]) -> tuple[int, ...]:
    words = dict.fromkeys(filter(None, text.split(",")))
    if not words:
        return ()
    known = {str(bus) for each in scenarios for bus in each.case.buses.number.tolist()}
    if unknown := [word[:20] for word in words if word not in known]:
        notices.append(f"The link names buses that the case does not have: {listing(unknown)}.")
    return tuple(int(word) for word in words if word in known)
