"""AC results for the current scenario and load, and the controls that go with them."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager

import streamlit as st

from pricing.ac import AcSolution, split_prices
from pricing.dashboard import compute, messages, state, widgets
from pricing.errors import InfeasibleError, InputError, PricingError, SolverError
from pricing.grid.notes import case_notes
from pricing.library.ac import ac_solution
from pricing.model.prices import Prices, Reference
from pricing.progress import Progress
from pricing.scenarios.document import price_key
from pricing.scenarios.scenario import Scenario
from pricing.studies.ac_trust import VOLTAGE_BANDS

Point = tuple[Scenario, float]  # a scenario at a system load

MODELS = {"linear-ac": "Linear AC", "ac": "Full AC"}

_SOLVING = {"linear-ac": "Solving the linear AC model", "ac": "Solving the full AC model"}
_TABLES_KEPT = 6


class NoAnswer(PricingError):
    """The AC models refuse this scenario, or found nothing at this load."""


def key(model: str, at: Point | None = None) -> Hashable:
    scenario, load = at or _here()
    return price_key(scenario, model), model, load


def _here() -> Point:
    return state.scenario(), state.load()


def solution(model: str, at: Point | None = None) -> AcSolution:
    (scenario, load), cache = at or _here(), state.library().cache

    def solve(progress: Progress) -> AcSolution | str:
        try:
            return ac_solution(cache, scenario, load, model, progress)
        except (InputError, InfeasibleError, SolverError) as error:
            return str(error)  # remembered too: a search that fails is the slowest kind

    found = compute.slow(_SOLVING[model], key(model, at), solve, keep=3)
    if isinstance(found, str):
        raise NoAnswer(found)
    messages.caveats(case_notes(scenario.case, ac=True))
    return found


def prices(
    model: str,
    reference: Reference = None,
    decomposition: str = "conventional",
    rounds: bool = False,
    at: Point | None = None,
) -> Prices:
    network, solved = (at or _here())[0].network, solution(model, at)
    return compute.remember(
        "AC tables",
        (key(model, at), repr(reference), decomposition, rounds),
        lambda: split_prices(network, solved, reference, decomposition, rounds=rounds),
        keep=_TABLES_KEPT,
    )


@contextmanager
def offering_dc(show_dc: Callable[[], object]) -> Iterator[None]:
    """If this block gets no AC answer, say why, with a button that runs `show_dc`."""
    try:
        yield
    except NoAnswer as error:
        messages.say(error, "warning")
        widgets.button("Show the DC prices", show_dc, "use_dc", type="primary")


def voltage_band() -> None:
    """Edits the scenario's band, so that every page and link has it."""
    current = state.scenario().voltage_band
    labels = {None: "The case's limits"} | {
        band: f"{name.capitalize()}: {band[0]:.2f} to {band[1]:.2f} pu"
        for name, band in VOLTAGE_BANDS.items()
    }
    if current and current not in labels:
        labels[current] = f"{current[0]:g} to {current[1]:g} pu"
    bands = {label: band for band, label in labels.items()}
    binding = state.bound(
        "voltage_band_choice", labels[current], lambda label: state.edit(voltage_band=bands[label])
    )
    st.selectbox("Voltage band", list(bands), width=220, **binding)


def who_answered(result: Prices) -> str:
    return f"{MODELS[result.model]} model at {result.load:,.2f} MW, costing {result.cost:,.2f} $/h."
