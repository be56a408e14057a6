"""The forecaster's back-test, on a simulated history or an uploaded one."""

import json
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from pricing.dashboard import compute, losses, messages, state, widgets
from pricing.dashboard.hours import controls, follow, source
from pricing.errors import InputError
from pricing.progress import Progress
from pricing.studies.forecast import Backtest, Forecast, backtest, learn_patterns
from pricing.studies.forecast.model import OK, status_counts
from pricing.studies.history import History, history_zip, read_history
from pricing.studies.series import solve_series, solved
from pricing.tables import read_hourly, read_loads
from pricing.tables.loads import reading_summary
from pricing.views.hours import charts, words

_MOST_CELLS = 8_000_000  # of a simulated history
_LARGEST_APART = 500  # buses; beyond that, loads that move apart seldom repeat a pattern
_MOST_FILES = 12


def show() -> None:
    widgets.text(
        "The forecaster sees only past loads, dispatch, flows, prices and availability: no offers "
        "and no network. It learns from the first 82% of the hours, and is tested on the rest."
    )
    origins = {"": "Simulated", "rounded": "Simulated, rounded to 2 decimals", "upload": "Uploaded"}
    origin = widgets.choice("History", follow.ORIGIN, origins, st.radio, horizontal=True)
    history, key = _uploaded() if origin == "upload" else _simulated(origin == "rounded")
    tested = compute.slow("Back-testing", key, lambda report: backtest(history, progress=report))
    _results(tested)
    if origin != "upload":
        widgets.download(
            "This history, as files to upload", "history.zip", lambda: history_zip(history)
        )
    with st.expander("Forecast new loads", key="future_loads"), messages.section("future"):
        _new_loads(history, key)


def _simulated(rounded: bool) -> tuple[History, Hashable]:
    scenario = state.scenario()
    case = scenario.edited_case
    inputs = source.inputs(scenario, apart=len(case.buses) <= _LARGEST_APART)
    if inputs.commitment is not None or inputs.network.storage:
        messages.caveats(words.taken_alone(series := source.series(scenario)))
        inputs = solved(series).held
    losses.left_out("The simulated history")
    inputs, hours = replace(inputs, model="dc"), np.flatnonzero(inputs.known)
    if not len(hours):
        raise InputError("No hour has both its load and its availability, so there is no history.")
    step = -(-len(hours) * (len(case.buses) + len(case.units) + len(case.branches)) // _MOST_CELLS)
    # A step that shares no factor with 24 visits every hour of the day.
    while step > 1 and np.gcd(step, 24) > 1:
        step += 1

    def simulate(progress: Progress) -> History:
        history = solve_series(inputs.take(hours[::step]), progress).history
        tables = {name: table.round(2) for name, table in vars(history).items()}
        return replace(history, **tables) if rounded else history

    thinned = (
        f"To keep it small, this history holds one hour in {step}, so more patterns go unseen."
    )
    notes = [thinned * (step > 1)]
    if source.is_synthetic() and len(inputs.columns) > 1:
        notes.append(f"It is simulated on {len(inputs.columns)} synthetic loads that move apart.")
    messages.notes([" ".join(notes).strip()])
    key = source.key(), rounded
    return compute.slow("Simulating a history", key, simulate, keep=1), key


def _held() -> dict[str, str]:
    """The history's files, as {name: hash}."""
    try:
        return {
            str(name): str(each) for name, each in json.loads(state.option(follow.HISTORY)).items()
        }
    except (ValueError, AttributeError, RecursionError):
        return {}


def _uploaded() -> tuple[History, Hashable]:
    files, held = state.library().files, _held()
    serial = st.session_state.get("_history_uploads", 0)

    def take() -> None:
        brought = st.session_state.get(f"history_{serial}") or []
        st.session_state["_history_uploads"] = serial + 1
        if len({*held, *(each.name for each in brought)}) > _MOST_FILES:
            raise InputError(
                "A history is at most seven files. Clear these, and upload just those."
            )
        new = {each.name: files.put(each.name, each.getvalue()) for each in brought}
        is_whole = any(name.lower().endswith(".zip") for name in new)
        state.set_options(**{follow.HISTORY: json.dumps(new if is_whole else held | new)})

    st.file_uploader(
        "A zip, or files named loads, dispatch, flows, lmp, capacities, limits and, if there is "
        "any, availability",
        accept_multiple_files=True,
        key=f"history_{serial}",
        on_change=messages.guarded(take),
    )
    if not held:
        messages.notes(["To see the layout, download the simulated history."])
        raise messages.Paused
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if not any(map(state.option, source.FILES)):
            controls.reading_choices()
        widgets.button(
            "Clear the files", lambda: state.set_options(**{follow.HISTORY: None}), "clear"
        )
    messages.notes([f"Using {', '.join(held)}. They travel by hash, so links open only here."])
    key = state.option(follow.HISTORY), *source.reading().values()

    def read() -> History:
        sources = [(name, files.get(file_hash)[1]) for name, file_hash in held.items()]
        return read_history(sources, **source.reading())

    return compute.remember("uploaded history", key, read, keep=1), key


def _results(tested: Backtest) -> None:
    ours, baseline = (row for _, row in tested.scores.iterrows())
    close = f"Within {tested.tolerance:g} $/MWh at every bus"
    widgets.metrics(
        {
            "Hours answered": f"{ours.coverage:.1%}",
            "Answered as ok": f"{(tested.forecast.status == OK).mean():.1%}",
            "Accurate answers": "None" if np.isnan(ours.accuracy) else f"{ours.accuracy:.1%}",
            "Nearest neighbour's": f"{baseline.accuracy:.1%}",
            "Patterns learned": f"{len(tested.model.patterns):,}",
        },
        {
            "Hours answered": "In the others no known pattern fits, and it does not guess",
            "Answered as ok": "By a pattern that was right on hours that it did not learn from",
            "Accurate answers": close,
            "Nearest neighbour's": f"{close}, copying the prices of the most similar past loads",
        },
    )
    if warnings := tested.model._warnings:
        messages.say(" ".join(warnings), "warning")
    messages.notes(note for note in tested.model.notes if note not in warnings)
    varied = tested.actual.lmp.std().dropna().sort_values(ascending=False).index
    buses = {str(bus): f"Bus {bus}" for bus in [*varied[:1], *tested.actual.lmp.columns]}
    chosen = widgets.choice("Prices at", "forecast_bus", buses, width=220)
    bus = next(each for each in tested.actual.lmp.columns if str(each) == chosen)
    widgets.chart(charts.forecast_beside_actual(tested, bus), "backtest")
    widgets.table(charts.scores(tested), "backtest", charts.SCORE_HEADERS)


def _new_loads(history: History, key: Hashable) -> None:
    controls.file_box(follow.FUTURE, "")
    if history.availability is not None:
        controls.file_box(follow.FUTURE_AVAILABILITY, "")
    if not (file := source.stored(follow.FUTURE)):
        return
    available = None if history.availability is None else source.stored(follow.FUTURE_AVAILABILITY)
    loads = read_loads(file, **source.reading())

    def predict(progress: Progress) -> tuple[Forecast, tuple[str, ...]]:
        table = available and read_hourly(available, **source.reading())
        model = learn_patterns(history if table else replace(history, availability=None), progress)
        return model.predict(loads, progress, availability=table), model._warnings

    files = map(state.option, (follow.FUTURE, follow.FUTURE_AVAILABILITY))
    found, warnings = compute.slow(
        "Forecasting", (key, *files, *source.reading().values()), predict
    )
    widgets.text(f"{file[0]}: {reading_summary(loads)} {status_counts(found)}")
    if warnings:
        messages.say(" ".join(warnings), "warning")
    prices = found.lmp.add_prefix("Bus ").add_suffix(" ($/MWh)")
    widgets.table(
        pd.concat([found.status, prices.iloc[:, :50]], axis=1).rename_axis("time"), "forecast"
    )
    with st.container(horizontal=True):
        for name in ("lmp", "dispatch", "flows", "congestion"):
            table = getattr(found, name).rename_axis("time")
            widgets.download_csv(f"All {name}", f"forecast_{name}", table.reset_index)
