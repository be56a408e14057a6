"""From the options in the URL to the hours that are priced. Uploads go by their hash."""

import datetime as dt
import json
import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from pricing.dashboard import compute, state
from pricing.dashboard.hours import follow
from pricing.dashboard.hours.follow import (
    APART,
    AVAILABILITY,
    COLUMNS,
    COMMITMENT,
    DATES,
    DAYS,
    DECIMAL,
    FROM,
    GAP,
    HOLIDAYS,
    HOUR,
    LOADS,
    MAP,
    MOVES,
    OUTAGE_FILE,
    OUTAGES,
    PEAK,
    PUBLISHED,
    RESERVE,
    SCHEDULE,
    SYNTHETIC,
    TAKE,
)
from pricing.errors import InfeasibleError, InputError, PricingError, SolverError
from pricing.grid.labels import listing
from pricing.library.series import cached_series
from pricing.progress import Progress
from pricing.scenarios.document import price_key
from pricing.scenarios.scenario import Scenario
from pricing.studies.elements import Aliases, alias_key
from pricing.studies.series import PriceSeries, SeriesInputs, series_inputs
from pricing.studies.series.columns import KINDS, ColumnMapping
from pricing.studies.series.from_curve import read_off
from pricing.studies.series.outages import Outage, by_row, listed_outages
from pricing.studies.series.synthetic import YEAR, congested_peak, synthetic_year
from pricing.tables import HourlyTable, read_hourly, read_loads
from pricing.tables.loads import load_candidates
from pricing.views.hours.opening import opening_commitment, opening_period

FILES = (LOADS, AVAILABILITY, OUTAGE_FILE, SCHEDULE, PUBLISHED)
RULES = {RESERVE: (3.0, 100.0), GAP: (0.5, 50.0)}  # percentages: the default and the most
_OPTIONS = (
    *(LOADS, AVAILABILITY, OUTAGE_FILE, *MOVES.values(), OUTAGES, TAKE, PEAK, DATES, DECIMAL),
    *(COLUMNS, MAP, APART, SYNTHETIC, FROM, DAYS, COMMITMENT, SCHEDULE, RESERVE, GAP),
)
_KEPT = 3

Result = TypeVar("Result")
Days = tuple[dt.date, dt.date]  # the first and the last


def number(name: str) -> float | None:
    """An option that holds a finite number."""
    try:
        value = float(state.option(name))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def is_own() -> bool:
    """Whether the loads are the case's own."""
    return bool(state.scenario().case._hours) and not any(map(state.option, (LOADS, SYNTHETIC)))


def is_synthetic() -> bool:
    return not (state.option(LOADS) or is_own())


def all_hours() -> HourlyTable:
    """The hours that a period is chosen from. Only a load file's have their loads."""
    if state.option(LOADS):
        return load_table()
    own = state.scenario().case._hours
    index = own.index if own and is_own() else YEAR
    clock = index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else None
    return HourlyTable(pd.DataFrame(index=index), pd.Series(), clock, ())


def days_of(clock: pd.DatetimeIndex | None) -> Days | None:
    return None if clock is None else (clock.min().date(), clock.max().date())


def all_days() -> Days | None:
    return days_of(all_hours().clock)


def period() -> Days | None:
    """The days that are priced. Undated hours have none, and are all priced."""
    if not (whole := all_days()):
        return None
    first, last = _default_period(whole)
    days = number(DAYS) or 0
    days = min(int(days), (whole[1] - whole[0]).days + 1) if days >= 1 else (last - first).days + 1
    with suppress(ValueError):
        if whole[0] <= (chosen := dt.date.fromisoformat(state.option(FROM))) <= whole[1]:
            first = chosen
    return first, min(first + dt.timedelta(days - 1), whole[1])


def _default_period(whole: Days) -> Days:
    """An uploaded schedule's days, or a few of the case's own, or else all."""
    with suppress(PricingError):  # the page says why the hours cannot be read
        if commitment() == SCHEDULE and (file := stored(SCHEDULE)):
            key = state.option(SCHEDULE), *reading().values()
            given = compute.remember(
                "schedule's days", key, lambda: days_of(read_hourly(file, **reading()).clock)
            )
            if given and given[0] <= whole[1] and given[1] >= whole[0]:
                return max(given[0], whole[0]), min(given[1], whole[1])
        if is_own() and (opening := opening_period(state.scenario().case)):
            return opening[0].date(), opening[1].date() - dt.timedelta(1)
    return whole


def commitment() -> str:
    """It is "none", "auto", or SCHEDULE for a file."""
    if state.option(COMMITMENT) in ("none", "auto", SCHEDULE):
        return state.option(COMMITMENT)
    return (is_own() and opening_commitment(state.scenario().case)) or "none"


def percentage(name: str) -> float:
    """One of RULES."""
    (default, most), given = RULES[name], number(name)
    return given if given is not None and 0 <= given <= most else default


def _market() -> dict[str, Any]:
    """The period and the commitment, as `series_inputs` takes them."""
    options: dict[str, Any] = {}
    if (days := period()) and days != all_days():
        options["period"] = pd.Timestamp(days[0]), pd.Timestamp(days[1] + dt.timedelta(1))
    if commitment() == "auto":
        return options | {name: percentage(name) / 100 for name in RULES} | {"commitment": "auto"}
    return options | {"commitment": stored(SCHEDULE) if commitment() == SCHEDULE else None}


def stored(name: str) -> tuple[str, bytes] | None:
    """The name and bytes of the upload that an option names."""
    return state.library().files.get(file_hash) if (file_hash := state.option(name)) else None


def reading() -> dict[str, Any]:
    """How to read a file that could be read in two ways."""
    decimal = {"point": ".", "comma": ","}.get(state.option(DECIMAL))
    order = state.option(DATES) if state.option(DATES) in ("day-first", "month-first") else None
    return {"date_order": order, "decimal": decimal}


def holidays() -> str | None:
    return "nerc" if state.option(HOLIDAYS) == "nerc" else None


def taken_columns() -> list[str]:
    """The columns of load that the user chose. With none, the reader chooses."""
    return [name for name in state.option(TAKE).split("\n") if name]


def load_table() -> HourlyTable:
    return _read_load_file("load file", partial(read_loads, columns=taken_columns()), TAKE)


def column_choices() -> list[str]:
    return _read_load_file("load columns", load_candidates)


def _read_load_file(name: str, read: Callable[..., Result], *options: str) -> Result:
    key = tuple(map(state.option, (LOADS, DATES, DECIMAL, *options)))
    return compute.remember(name, key, lambda: read(stored(LOADS), **reading()), keep=1)


def _unedited() -> Scenario:
    """What the synthetic year is made for, so that every scenario on a case meets the same."""
    scenario = state.scenario()
    plain = scenario.case.base_load > 0
    return Scenario(scenario.case, loads={} if plain else scenario.loads)


def fitting_peak() -> float:
    """A peak that suits the scenario's loads. It ignores outages and other edits."""
    scenario = state.scenario()
    return _peak_for(
        Scenario(scenario.case, loads=scenario.loads, participation=scenario.participation)
    )


def _peak_for(plain: Scenario) -> float:
    def find() -> float:
        try:
            low, high = compute.curve(plain).breakpoints[[0, -1]]
        except (InfeasibleError, InputError, SolverError):
            return plain.network.base_load
        return float(f"{congested_peak(plain, (low, high)):.3g}")

    return compute.remember("fitting peak", price_key(plain), find)


def mapped_columns() -> dict[str, str]:
    try:
        mapping = json.loads(state.option(MAP, "{}"))
    except (ValueError, RecursionError):
        mapping = None
    if not isinstance(mapping, dict) or not all(isinstance(each, str) for each in mapping.values()):
        return {}
    return mapping


def _mapping() -> ColumnMapping | None:
    if state.option(COLUMNS) == MAP:
        places = {column: text.replace("+", ",") for column, text in mapped_columns().items()}
        return {c: text.split(",") if "," in text else text for c, text in places.items()} or None
    return state.option(COLUMNS) if state.option(COLUMNS) in KINDS else None


def typed_outages() -> list[list[str]]:
    """Each is a kind, a row, a start and an end, as text."""
    return [each.split(",") for each in state.option(OUTAGES).split(";") if each]


def _aliases(option: str, scenario: Scenario, beside: Scenario) -> Aliases:
    if not state.option(option):
        return {}
    return follow.aliases(state.option(MOVES[option]), state.scenario(), scenario, beside)


def _unit_aliases(scenario: Scenario, beside: Scenario) -> Aliases:
    """The availability and the schedule are read with the same ones."""
    files = [AVAILABILITY, *[SCHEDULE] * (commitment() == SCHEDULE)]
    found = [_aliases(option, scenario, beside) for option in files if state.option(option)]
    if found and found[0] != found[-1]:
        raise InputError(
            "New units were removed or renamed between the uploads of the availability and the "
            "commitment. Upload the older again, with the rows and names that units have now."
        )
    return found[0] if found else {}


def _listed(option: str) -> list[Outage]:
    if option == OUTAGE_FILE:
        return listed_outages(stored(option), reading()["date_order"])
    return listed_outages(list(map(as_outage, typed_outages())), None)


def as_outage(typed: list[str]) -> list[Any]:
    return [int(word) if word.isdecimal() and len(word) < 10 else word for word in typed]


def _outages(option: str, scenario: Scenario, beside: Scenario) -> list[Outage]:
    return by_row(scenario.edited_case, _aliases(option, scenario, beside), _listed(option), None)


def current_row(kind: str, written: int) -> int | None:
    """The row that a typed outage's element has now, or None if it was removed."""
    scenario = state.scenario()
    return _aliases(OUTAGES, scenario, scenario).get((kind, written), written)


def _removed_elements(scenario: Scenario, beside: Scenario) -> list[str]:
    """A note on the outages that this scenario has no element for."""
    lost = []
    for option in (OUTAGES, OUTAGE_FILE):
        aliases = _aliases(option, scenario, beside)
        named = (each[:2] for each in _listed(option))
        lost += [f"{k} {label}" for k, label in named if not aliases.get(alias_key(k, label), 1)]
    gone = listing(list(dict.fromkeys(lost)))
    return [f"Dated outages not used, because the element is not in this scenario: {gone}."] * bool(
        lost
    )


def key(*scenarios: Scenario) -> Hashable:
    """Changes whenever the priced hours of these scenarios do."""
    involved = dict.fromkeys([*scenarios, state.scenario()])
    named = [(price_key(each), each.case.name) for each in involved]
    return *named, state.model(), *map(state.option, _OPTIONS)


def has_dated_outages() -> bool:
    return bool(state.option(OUTAGE_FILE) or typed_outages())


def inputs(
    scenario: Scenario, beside: Scenario | None = None, apart: bool = False, dated: bool = True
) -> SeriesInputs:
    """`apart` makes a synthetic year's zones vary apart, whatever the option says.

    `dated` is whether the dated outages apply.
    """
    if state.option(HOUR):
        raise InputError("One hour is open. Go back to the hours, for a study of many.")
    apart = is_synthetic() and (apart or bool(state.option(APART)))
    other = beside or scenario

    def make() -> SeriesInputs:
        peak, loads = number(PEAK), None
        mapping: ColumnMapping | None = None
        if is_synthetic():
            loads, mapping = synthetic_year(_unedited(), abs(peak or _peak_for(_unedited())), apart)
            peak = None
        elif not is_own():
            loads, mapping = load_table(), _mapping()
        options = (OUTAGES, OUTAGE_FILE) if dated else ()
        found = series_inputs(
            scenario,
            loads,
            stored(AVAILABILITY),
            [outage for option in options for outage in _outages(option, scenario, other)],
            mapping=mapping,
            peak=peak,
            **reading(),
            **_market(),
            model=state.model(),
            aliases=_unit_aliases(scenario, other),
        )
        lost = _removed_elements(scenario, other) if dated else []
        return replace(found, notes=(*found.notes, *lost), renumbered=(*found.renumbered, *lost))

    involved = key(scenario, other)
    return compute.remember("hourly inputs", (involved, apart, dated), make, keep=_KEPT)


def series(scenario: Scenario, beside: Scenario | None = None, dated: bool = True) -> PriceSeries:
    given = inputs(scenario, beside, dated=dated)
    library = state.library()

    def price(progress: Progress) -> PriceSeries:
        # The other pages have most often traced the curve, and a synthetic year lies on it.
        if is_synthetic() and given.follows_curve and given.model == "dc":
            with suppress(InfeasibleError, InputError, SolverError):
                if found := read_off(library.curve(scenario, None, progress), given):
                    return found
        return cached_series(library.cache, scenario, given, progress)

    return compute.slow(
        "Working through the hours",
        (key(scenario, beside or scenario), dated),
        price,
        keep=_KEPT,
        resumes=commitment() == "auto",
    )
