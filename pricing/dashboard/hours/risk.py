"""How likely is a spike, if each hour's load is only a forecast?"""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from pricing.dashboard import compute, losses, messages, state, widgets
from pricing.dashboard.hours import answer, controls, source
from pricing.grid.arrays import Ints
from pricing.studies.risk import PriceRisk, SampledRisk
from pricing.studies.series import PriceSeries, solved
from pricing.studies.series.spreads import place_prices
from pricing.tables.hourly import when
from pricing.tolerances import CHECK_PRICE, ZERO_MW
from pricing.views.hours import charts, words

_WEEK = 168
_ERROR = 5.0  # percent
_SPIKE_RANK = 0.98
_DRAWN_CELLS, _FEWEST_DRAWS, _MOST_DRAWS = 10_000_000, 20, 400


def show(series: PriceSeries) -> None:
    hours = words.times(series)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        place = controls.place("At", "at", int(series.buses.highest_price.idxmax()))
        week = _week(series, hours)
        limits = {"min_value": 0.1, "max_value": 50.0, "step": 1.0}
        error = controls.number("Load error, one sigma (%)", "error", _ERROR, **limits) or _ERROR
        usual = answer.of_hours("usual spike", lambda: _usual_spike(series, place), place)
        spike = controls.number("A spike is above ($/MWh)", "spike", usual, step=1.0) or 0.0
    risk, method = _risk(series, week, error / 100)
    quantiles = risk.quantiles(place).set_axis(hours[week])
    if quantiles.isna().all(axis=None):
        messages.say("There is no price here in these hours, however the load errs.")
        return
    chances = {
        "Spike": risk.chance_above(place, spike),
        "Congestion": risk.congested,
        "Infeasible load": risk.infeasible,
    }
    percent = pd.DataFrame(
        {name: 100 * each.to_numpy() for name, each in chances.items()}, hours[week]
    )
    unservable = percent["Infeasible load"].max()
    beyond = f", and that of an infeasible load {unservable:.0f}%" if unservable >= 0.5 else ""
    judged = int(percent.Spike.count())
    widgets.text(
        f"Expect {percent.Spike.sum() / 100:,.1f} of these {judged} hours above "
        f"{words.price(spike)}, and {percent.Congestion.sum() / 100:,.1f} congested. The chance of "
        f"a spike reaches {percent.Spike.max():.0f}%{beyond}."
    )
    if judged < len(week):
        messages.say(
            f"That leaves out {len(week) - judged} of the week's {len(week)} hours, which have a "
            "gap or a load that cannot be served. Their chance of a spike is not known.",
            "warning",
        )
    widgets.chart(charts.fan(quantiles, spike), "fan")
    widgets.chart(charts.chances(percent), "chances")
    by_hour = quantiles.rename(columns=lambda level: f"{level:.0%} quantile ($/MWh)")
    by_hour["Mean ($/MWh)"] = risk.mean(place).to_numpy()
    by_hour = pd.concat(
        [each.reset_index(drop=True) for each in (by_hour, percent.add_suffix(" (%)"))], axis=1
    )
    widgets.download_csv("These hours", "price_risk", by_hour.set_axis(hours[week]).reset_index)
    binding = risk.binding
    table = pd.DataFrame(
        {"Expected hours binding": binding.sum(), "Highest chance (%)": 100 * binding.max()}
    )
    if len(table := table[table.iloc[:, 1] >= 0.05]):
        widgets.table(
            table.sort_values("Expected hours binding", ascending=False), "binding_risk", decimals=1
        )
    messages.notes([f"{method} Prices and congestion assume a load that can be served."])


def _week(series: PriceSeries, hours: pd.Index) -> Ints:
    """At first, the week of the highest load."""
    inputs = solved(series).inputs
    peak = int(np.where(inputs.known, inputs.demand.total, -np.inf).argmax()) // _WEEK * _WEEK
    starts = [peak, *range(0, len(hours), _WEEK)]
    choices = {str(at): when(hours[at]) + " (peak)" * (at == peak) for at in starts}
    start = int(widgets.choice("The week from", "week", choices))
    return np.arange(start, min(start + _WEEK, len(hours)))


def _usual_spike(series: PriceSeries, place: int | str) -> float:
    """A round price that only the dearest hours pass."""
    price = place_prices(state.scenario(), series, [place]).iloc[:, 0].quantile(_SPIKE_RANK)
    scale = 1 if abs(price) > 10 else 10
    return float(np.nan_to_num(np.ceil(price * scale - CHECK_PRICE) / scale))


def _risk(series: PriceSeries, week: Ints, share: float) -> tuple[PriceRisk | SampledRisk, str]:
    scenario, inputs = state.scenario(), replace(solved(series).held, model="dc")
    losses.left_out("Risk")
    if inputs.follows_curve:
        mean, curve = inputs.demand.total[week], compute.curve()
        spread = np.maximum(share * np.abs(mean), ZERO_MW)
        exact = answer.of_hours(
            "exact risk", lambda: PriceRisk(scenario, curve, mean, spread), week[0], share
        )
        return (
            exact,
            "System load is normal around each hour's value. These chances are exact, not sampled.",
        )
    draws = int(
        np.clip(_DRAWN_CELLS // (len(week) * len(scenario.case.buses)), _FEWEST_DRAWS, _MOST_DRAWS)
    )
    chosen = inputs.take(week)
    messages.caveats(words.taken_alone(series))
    errors = share * np.abs(chosen.demand.values)
    sampled = compute.slow(
        "Sampling the loads",
        (source.key(), repr(scenario.hubs), week[0], share),
        lambda progress: SampledRisk(scenario, chosen, errors, draws, progress),
    )
    return sampled, (
        f"Each column of load has its own normal error. With {draws} draws an hour, a chance is "
        f"good to about {100 / np.sqrt(draws):.0f} percentage points."
    )
