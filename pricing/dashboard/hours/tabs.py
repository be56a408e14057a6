"""The details of the priced hours. Only the open tab is computed."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from pricing.dashboard import messages, navigation, pickers, state, widgets
from pricing.dashboard.hours import answer, backcast, controls, operation, patterns, risk, timeline
from pricing.studies.hubs import Place, hub_notes
from pricing.studies.series import PriceSeries, solved
from pricing.studies.series.spreads import by_month, peak_note, spread
from pricing.studies.timetable import coverage
from pricing.views import maps, theme
from pricing.views.columns import with_headers
from pricing.views.curves import MOST_LINES
from pricing.views.escape import markdown
from pricing.views.hours import charts, emissions, words
from pricing.views.hours.words import HEADERS, TOTAL_HEADERS
from pricing.views.hubs import place_title

_MOST_PRICES_TO_DOWNLOAD = 3_000_000


def show(series: PriceSeries) -> None:
    inputs = solved(series).inputs
    contents: dict[str, Callable[[], object]] = {
        "Prices": lambda: _prices(series),
        "Congestion": lambda: _congestion(series),
        "Spread": lambda: _spread(series),
        "Units": lambda: _units(series),
        "Fuels": lambda: operation.fuels(series),
        "Schedule": lambda: operation.schedule(series),
        "Storage": lambda: operation.storage(series),
        "Emissions": lambda: _emissions(series),
        "Back-cast": lambda: backcast.show(series),
        "Patterns": lambda: patterns.table(series),
        "Regions": patterns.regions,
        "Risk": lambda: risk.show(series),
        "Forecast": _forecast,
    }
    if inputs.commitment is None:
        del contents["Schedule"]
    if not inputs.network.storage:
        del contents["Storage"]
    if not solved(series).priced.any():
        contents = {"Forecast": _forecast}
    if not solved(series).priced.all():
        left_out = {"Hours left out": lambda: _left_out(series)}
        contents = contents | left_out if solved(series).priced.any() else left_out | contents
    widgets.tabs("hours", contents)
    answer.all_notes(series, lambda: series.notes)


def _forecast() -> None:
    from pricing.dashboard.hours import forecast  # its solvers are slow to import

    forecast.show()


def _buses(series: PriceSeries) -> list[int]:
    chosen = pickers.buses(words.default_buses(series))[:MOST_LINES]
    return [bus for bus in chosen if bus in series.buses.index]


def _titled(series: PriceSeries, by_bus: pd.DataFrame) -> pd.DataFrame:
    titles = [place_title(state.scenario(), bus) for bus in by_bus.columns.tolist()]
    return by_bus.set_axis(words.times(series)).set_axis(titles, axis=1)


def _prices(series: PriceSeries) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        buses, shown, hours = _buses(series), timeline.choose(series), words.times(series)
        timeline.typed_hour(series)
    table = _titled(series, answer.of_hours("hourly prices", lambda: series.lmp_at(buses), buses))
    timeline.draw(*charts.over_time(table[shown.hours], shown.daily), "over_time", shown)

    left, right = st.columns([2, 3], vertical_alignment="top")
    with left:
        st.markdown("**Duration curve**")
        answer.draw(*charts.duration_curves(table), "duration")
    with right:
        dearest = table.columns[table.mean().fillna(-float("inf")).argmax()]
        st.markdown(f"**{markdown(f'By hour and day at {dearest}')}**")
        answer.draw(*charts.heat_map(table[dearest]), "heat_map")
    with st.container(horizontal=True):
        facts = series.hours.set_axis(hours).drop(columns=["reason", *emissions.COLUMNS])
        named = pd.concat(
            [with_headers(facts, HEADERS), table.add_suffix(" ($/MWh)").reset_index(drop=True)],
            axis=1,
        )
        widgets.download_csv("These prices by hour", "hourly_prices", lambda: named)
        every = series.buses.index.tolist()
        if len(every) * len(series) <= _MOST_PRICES_TO_DOWNLOAD:
            widgets.download_csv(
                "Every bus by hour",
                "all_hourly_prices",
                lambda: series.lmp_at(every).set_axis(hours).reset_index(),
            )
        means = series.buses
        widgets.download_csv("Mean by bus", "mean_prices", lambda: with_headers(means, HEADERS))


def _emissions(series: PriceSeries) -> None:
    network = solved(series).inputs.network
    means = answer.of_hours("mean emissions", lambda: emissions.mean_marginal(series))
    mean, sentences = means.mean_marginal_emissions, [emissions.in_words(series)]
    if mean.notna().any():
        span = maps.span_in_words(network.case, mean, "t/MWh", 3)
        sentences.append(f"Mean marginal emissions {span}.")
    widgets.text(" ".join(sentences))
    messages.caveats(emissions.caveats(series, means))
    if mean.isna().all():
        navigation.link("scenario", "Give fuels or emission rates")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        buses, shown = _buses(series), timeline.choose(series)
    marginal = answer.of_hours("emissions", lambda: emissions.marginal_at(series, buses), buses)
    table = _titled(series, marginal).add_prefix("Marginal at ")
    facts = series.hours[emissions.COLUMNS].set_axis(table.index)
    lines = table.assign(Average=facts.average_emissions.to_numpy())
    figure, notice = charts.over_time(lines[shown.hours], shown.daily, "Emissions", "t/MWh")
    figure.update_traces(hovertemplate="%{y:,.3f} t/MWh")
    figure.data[-1].line.update(color=theme.GREY, width=3)
    timeline.draw(figure, notice, "emissions_over_time", shown)
    named = with_headers(facts).join(table.add_suffix(" (t/MWh)").reset_index(drop=True))
    widgets.download_csv("These emissions by hour", "hourly_emissions", lambda: named)
    if any(network.case.buses.name):
        means = means.assign(name=network.case.buses.name)[["name", *means]]
    widgets.table(means.sort_values(mean.name, kind="stable"), "mean_emissions", decimals=3)
    messages.notes([maps.MARGINAL])


def _congestion(series: PriceSeries) -> None:
    limits = series.constraints
    if limits.empty:
        widgets.text("Nothing binds in any of these hours, so each island has one price.")
        return
    top = limits.iloc[0]
    widgets.text(
        f"{top['name']} {top.side} costs most: it binds in {top.hours:,} hours and collects "
        f"{words.money(top.rent)} of the {words.money(limits.rent.sum())} in rent{_over(series)}."
    )
    widgets.chart(charts.constraint_bars(limits), "constraints")
    columns = [
        "name",
        "side",
        "hours",
        "rent",
        "limit",
        "mean_shadow_price",
        "highest_shadow_price",
    ]
    widgets.table(limits[columns], "constraints_over_hours", TOTAL_HEADERS)
    messages.notes(["The mean shadow price is over the hours in which the constraint binds."])


def _spread(series: PriceSeries) -> None:
    scenario, ranked = state.scenario(), words.ranked_buses(series).index
    choices = spread_choices(ranked[0], ranked[-1])
    ends, holidays, clock = choices[:2], choices[2], solved(series).inputs.clock
    months = answer.of_hours(
        "spread by month",
        lambda: by_month(spread(scenario, series, *ends), clock, holidays),
        choices,
    )
    if not months.hours.iloc[-1]:
        messages.say("There is no spread, because one end has no price.")
        return
    widgets.text(words.spread_in_words(months))
    source, sink = map(controls.place_option, ends)
    label = "Compare this spread with and without an outage"
    navigation.link("compare", label, over="over-the-hours", source=source, sink=sink)
    if len(months) > 1:
        sides = {"Peak": months.peak.iloc[:-1], "Off-peak": months.off_peak.iloc[:-1]}
        widgets.chart(charts.monthly_bars(sides), "spread_by_month")
    widgets.table(
        months, "spread_by_month", HEADERS, height="content" if len(months) < 15 else "auto"
    )
    messages.notes([peak_note(holidays) * (len(months) > 1), *hub_notes(scenario, ends)])


def spread_choices(source: int, sink: int) -> tuple[Place, Place, str | None]:
    """The spread's two ends, which are these buses at first, and its holidays."""
    with st.container(horizontal=True):
        return (
            controls.place("Source", "source", source),
            controls.place("Sink", "sink", sink),
            controls.holidays(),
        )


def _units(series: PriceSeries) -> None:
    units = series.units.sort_values("revenue", ascending=False, kind="stable")
    inputs = solved(series).inputs
    limited = inputs.availability.units
    if len(capped := series.units.iloc[limited[~inputs.network.burns_fuel[limited]]]):
        lost, could = capped.curtailed_mwh.sum(), (capped.curtailed_mwh + capped.mwh).sum()
        widgets.text(
            f"{lost:,.0f} MWh are curtailed, of the {could:,.0f} MWh that were "
            f"available from units that burn no fuel{_over(series)}."
        )
    elif _over(series):
        widgets.text(f"These are totals{_over(series)}.")
    widgets.table(units, "units_over_hours", TOTAL_HEADERS, column_config=operation.whole_numbers())
    messages.notes(
        [
            "The capture price is revenue per MWh made. Only a unit that has hourly availability "
            "and burns no fuel can be curtailed."
        ]
    )


def _over(series: PriceSeries) -> str:
    return f" {coverage(solved(series).priced)}".rstrip()


def _left_out(series: PriceSeries) -> None:
    widgets.table(words.unpriced_hours(series), "hours_left_out", HEADERS)
