"""How far DC, the lossless model and each round are from the full AC answer."""

from pricing.dashboard import ac, compute, messages, state, widgets
from pricing.errors import InfeasibleError, SolverError
from pricing.opf.result import Prices
from pricing.progress import Progress
from pricing.studies.ac_trust import compare_models
from pricing.views import ac_detail

_HEADLINES = {"DC": "DC", "Lossless": "Lossless linear AC", "Settled": "Settled linear AC"}
_MEASURES = (
    "The active error is the mean over buses of the gap to the full AC price, as a share of that "
    "price. Reactive prices are often 0, so their error is the sum of gaps over the sum of prices."
)


def show() -> None:
    ac.voltage_band()
    full, linear = ac.prices("ac"), ac.prices("linear-ac", rounds=True)
    dc = compute.slow("Solving the DC model", ac.key("dc"), _dc_prices)
    trust = compare_models(full, linear, dc)
    errors = trust.errors
    if len(errors):
        shown = {name: title for name, title in _HEADLINES.items() if name in errors.index}
        widgets.metrics(
            {
                f"{title}: mean error": ac_detail.per_cent(errors.active_error[name])
                for name, title in shown.items()
            }
        )
        widgets.text(ac_detail.errors_in_words(errors))
        widgets.chart(ac_detail.error_figure(errors), "errors")
        table = errors.drop(columns=["model", "round", "cost"])
        widgets.table(
            table, "errors against AC", ac_detail.ERROR_HEADERS, decimals=4, height="content"
        )
    messages.notes([_MEASURES, *trust.notes, ac.who_answered(full), *full.notes])


def _dc_prices(progress: Progress) -> Prices | None:
    try:
        return state.library().prices(state.scenario(), state.load(), progress=progress)
    except (InfeasibleError, SolverError):
        return None
