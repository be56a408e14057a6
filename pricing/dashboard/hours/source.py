"""From the options in the URL to the hours that are priced. Uploads go by their hash."""

import json
import math
from collections.abc import Hashable
from typing import Any

from pricing.dashboard import compute, state
from pricing.errors import InfeasibleError, InputError, SolverError
from pricing.library.series import cached_series
from pricing.scenarios.document import price_key
from pricing.scenarios.scenario import Scenario
from pricing.studies.series import PriceSeries, SeriesInputs, series_inputs
from pricing.studies.series.columns import KINDS, ColumnMapping
from pricing.studies.series.synthetic import synthetic_year, telling_peak
from pricing.tables import HourlyTable, read_loads, read_outages

LOADS, AVAILABILITY, OUTAGE_FILE, OUTAGES = "hourly", "available", "dated", "out"
PEAK, DATES, DECIMAL, COLUMNS, MAP, APART = "peak", "dates", "decimal", "columns", "map", "apart"
FILES = (LOADS, AVAILABILITY, OUTAGE_FILE)
_OPTIONS = (*FILES, OUTAGES, PEAK, DATES, DECIMAL, COLUMNS, MAP, APART)
_KEPT = 3


def number(name: str) -> float | None:
    """An option that holds a finite number."""
    try:
        value = float(state.option(name))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def is_synthetic() -> bool:
    return not state.option(LOADS)


def stored(name: str) -> tuple[str, bytes] | None:
    """The name and bytes of the upload that an option names."""
    return state.library().files.get(file_hash) if (file_hash := state.option(name)) else None


def reading() -> dict[str, Any]:
    """How to read a file that could be read in two ways."""
    decimal = {"point": ".", "comma": ","}.get(state.option(DECIMAL))
    order = state.option(DATES) if state.option(DATES) in ("day-first", "month-first") else None
    return {"date_order": order, "decimal": decimal}


def load_table() -> HourlyTable:
    options = reading()

    def read() -> HourlyTable:
        name, content = state.library().files.get(state.option(LOADS))
        return read_loads((name, content), **options)

    return compute.remember("load file", (state.option(LOADS), *options.values()), read, keep=1)


def fitting_peak() -> float:
    """A peak that suits the case. It ignores outages and edits, which so meet the same loads."""
    scenario = state.scenario()
    plain = Scenario(scenario.case, loads=scenario.loads, participation=scenario.participation)

    def find() -> float:
        try:
            low, high = compute.curve(plain).breakpoints[[0, -1]]
        except (InfeasibleError, InputError, SolverError):
            return plain.network.base_load
        return float(f"{telling_peak(plain, (low, high)):.3g}")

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


def _outages() -> list[Any]:
    listed = [
        [int(w) if w.isdecimal() and len(w) < 10 else w for w in each] for each in typed_outages()
    ]
    if file := stored(OUTAGE_FILE):
        return [*listed, *read_outages(file, date_order=reading()["date_order"])]
    return listed


def key(*scenarios: Scenario) -> Hashable:
    """Changes whenever the priced hours of these scenarios do."""
    involved = dict.fromkeys([*scenarios, state.scenario()])
    named = [(price_key(each), each.case.name) for each in involved]
    return *named, *map(state.option, _OPTIONS)


def has_dated_outages() -> bool:
    return bool(state.option(OUTAGE_FILE) or typed_outages())


def inputs(
    scenario: Scenario, beside: Scenario | None = None, apart: bool = False, dated: bool = True
) -> SeriesInputs:
    """`apart` makes a synthetic year's zones vary apart, whatever the option says.

    `dated` is whether the dated outages apply.
    """
    apart = is_synthetic() and (apart or bool(state.option(APART)))

    def make() -> SeriesInputs:
        peak, mapping = number(PEAK), _mapping()
        if is_synthetic():
            loads, mapping = synthetic_year(state.scenario(), abs(peak or fitting_peak()), apart)
            peak = None
        else:
            loads = load_table()
        return series_inputs(
            scenario,
            loads,
            stored(AVAILABILITY),
            _outages() if dated else None,
            mapping=mapping,
            peak=peak,
            **reading(),
            beside=beside.edited_case if beside else None,
        )

    involved = key(scenario, beside or scenario)
    return compute.remember("hourly inputs", (involved, apart, dated), make, keep=_KEPT)


def series(scenario: Scenario, beside: Scenario | None = None, dated: bool = True) -> PriceSeries:
    given = inputs(scenario, beside, dated=dated)
    cache = state.library().cache
    return compute.slow(
        "Working through the hours",
        (key(scenario, beside or scenario), dated),
        lambda progress: cached_series(cache, scenario, given, progress),
        keep=_KEPT,
    )
