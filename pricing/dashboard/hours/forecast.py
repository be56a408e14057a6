"""The forecaster's back-test, on a simulated history or an uploaded one."""

import io
import json
import zipfile
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from pricing.dashboard import compute, messages, state, widgets
from pricing.dashboard.hours import controls, source
from pricing.errors import InputError
from pricing.progress import Progress
from pricing.studies.forecast import Backtest, backtest, learn_patterns
from pricing.studies.history import History, history_files, read_history
from pricing.studies.series import solve_series
from pricing.tables import read_loads
from pricing.views.hours import outlook

_HISTORY, _FUTURE = "history", "future"
_MOST_CELLS = 8_000_000  # of a simulated history
_LARGEST_APART = 500  # buses; beyond that, loads that move apart seldom repeat a pattern
_MOST_FILES = 12


def show() -> None:
    widgets.text(
        "The forecaster sees only past loads, dispatch, flows and prices: no offers and no "
        "network. It learns from the first 82% of the hours, and is tested on the rest."
    )
    origins = {"": "Simulated", "rounded": "Simulated, rounded to 2 decimals", "upload": "Uploaded"}
    origin = widgets.choice("History", "origin", origins, st.radio, horizontal=True)
    history, key = _uploaded() if origin == "upload" else _simulated(origin == "rounded")
    tested = compute.slow("Back-testing", key, lambda report: backtest(history, progress=report))
    _results(tested)
    if origin != "upload":
        widgets.download(
            "This history, as files to upload", "history.zip", lambda: _zipped(history)
        )
    with st.expander("Forecast new loads", key="future_loads"), messages.section("future"):
        _new_loads(history, key)


def _simulated(rounded: bool) -> tuple[History, Hashable]:
    scenario = state.scenario()
    case = scenario.edited_case
    inputs = source.inputs(scenario, apart=len(case.buses) <= _LARGEST_APART)
    step = -(
        -len(inputs.index) * (len(case.buses) + len(case.units) + len(case.branches)) // _MOST_CELLS
    )
    # A step that shares no factor with 24 visits every hour of the day.
    while step > 1 and np.gcd(step, 24) > 1:
        step += 1

    def simulate(progress: Progress) -> History:
        history = solve_series(inputs.take(np.arange(0, len(inputs.index), step)), progress).history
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
        return {str(name): str(each) for name, each in json.loads(state.option(_HISTORY)).items()}
    except (ValueError, AttributeError, RecursionError):
        return {}


def _uploaded() -> tuple[History, Hashable]:
    files, held = state.library().files, _held()
    serial = st.session_state.get("_history_uploads", 0)

    def take() -> None:
        brought = st.session_state.get(f"history_{serial}") or []
        st.session_state["_history_uploads"] = serial + 1
        if len({*held, *(each.name for each in brought)}) > _MOST_FILES:
            raise InputError("A history is six files. Clear these, and upload just those six.")
        new = {each.name: files.put(each.name, each.getvalue()) for each in brought}
        state.set_options(**{_HISTORY: json.dumps(held | new)})

    st.file_uploader(
        "Six files, named loads, dispatch, flows, lmp, capacities and limits",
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
        widgets.button("Clear the files", lambda: state.set_options(**{_HISTORY: None}), "clear")
    messages.notes([f"Using {', '.join(held)}. They travel by hash, so links open only here."])
    key = state.option(_HISTORY), *source.reading().values()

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
            "Accurate answers": "None" if np.isnan(ours.accuracy) else f"{ours.accuracy:.1%}",
            "Nearest neighbour's": f"{baseline.accuracy:.1%}",
            "Patterns learned": f"{len(tested.model.patterns):,}",
        },
        {
            "Hours answered": "In the others no known pattern fits, and it does not guess",
            "Accurate answers": close,
            "Nearest neighbour's": f"{close}, copying the prices of the most similar past loads",
        },
    )
    varied = tested.actual.lmp.std().dropna().sort_values(ascending=False).index
    buses = {str(bus): f"Bus {bus}" for bus in [*varied[:1], *tested.actual.lmp.columns]}
    chosen = widgets.choice("Prices at", "forecast_bus", buses, filter_mode="contains", width=220)
    bus = next(each for each in tested.actual.lmp.columns if str(each) == chosen)
    widgets.chart(outlook.forecast_beside_actual(tested, bus), "backtest")
    widgets.table(outlook.scores(tested), "backtest", outlook.SCORE_HEADERS)


def _new_loads(history: History, key: Hashable) -> None:
    def keep(name: str, content: bytes) -> None:
        state.set_options(**{_FUTURE: state.library().files.put(name, content)})

    widgets.upload("Loads with the history's columns (MW)", "future_file", keep)
    if not (file := source.stored(_FUTURE)):
        return
    loads = read_loads(file, **source.reading()).values
    found = compute.slow(
        "Forecasting",
        (key, state.option(_FUTURE), *source.reading().values()),
        lambda progress: learn_patterns(history, progress).predict(loads, progress),
    )
    widgets.text(
        f"{file[0]}: {found.pattern.count():,} of {len(loads):,} hours have a known pattern."
    )
    prices = found.lmp.add_prefix("Bus ").add_suffix(" ($/MWh)")
    widgets.table(
        pd.concat([found.status, prices.iloc[:, :50]], axis=1).rename_axis("time"), "forecast"
    )
    with st.container(horizontal=True):
        for name in ("lmp", "dispatch", "flows", "congestion"):
            table = getattr(found, name).rename_axis("time")
            widgets.download_csv(f"All {name}", f"forecast_{name}", table.reset_index)


def _zipped(history: History) -> bytes:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in history_files(history).items():
            archive.writestr(name, text)
    return buffer.getvalue()
